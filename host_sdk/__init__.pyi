from . import blocking as blocking
from .calibration import (
    CalibrationStep as CalibrationStep,
    InsoleCalibration as InsoleCalibration,
    calibrate as calibrate,
)
from .errors import (
    DataError as DataError,
    GaitbeltError as GaitbeltError,
    LinkError as LinkError,
    MissingToolError as MissingToolError,
    ModelError as ModelError,
    NoAnswerError as NoAnswerError,
    NotPairedError as NotPairedError,
    PortError as PortError,
    RecordingError as RecordingError,
    StoreError as StoreError,
    UnitError as UnitError,
    UsageError as UsageError,
)
from .faults import advice as advice
from .files import (
    fit_channels as fit_channels,
    read_chunks as read_chunks,
    read_label_table as read_label_table,
    read_labels as read_labels,
    read_recording as read_recording,
    write_recording as write_recording,
)
from .finding import FoundUnit as FoundUnit, scan as scan
from .gait import (
    GaitMeasures as GaitMeasures,
    measure_days as measure_days,
    measure_gait as measure_gait,
)
from .hub import Visit as Visit, watch as watch
from .joint_angles import with_joint_angles as with_joint_angles
from .live import Prediction as Prediction, Samples as Samples
from .model import (
    Model as Model,
    ModelInfo as ModelInfo,
    Verdict as Verdict,
    classify as classify,
    describe as describe,
    load_model as load_model,
    shipped_models as shipped_models,
)
from .pairing import pair as pair
from .progress import Progress as Progress
from .recording import Channel as Channel, Label as Label, Recording as Recording
from .session import Predictions as Predictions, Session as Session, read_session as read_session
from .status import Settings as Settings, Status as Status, UnitInfo as UnitInfo
from .store import Store as Store, StoredSession as StoredSession
from .unit import Unit as Unit, connect as connect
