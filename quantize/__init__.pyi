from .datasets import (
    Dataset as Dataset,
    Walk as Walk,
    from_sessions as from_sessions,
    load_dataset as load_dataset,
)
from .evaluation import (
    Evaluation as Evaluation,
    TooFewPeopleError as TooFewPeopleError,
    cross_validate as cross_validate,
    evaluate_model as evaluate_model,
)
from .recipes import Recipe as Recipe, get_recipe as get_recipe, list_recipes as list_recipes
from .simulator import (
    make_person as make_person,
    simulate_day as simulate_day,
    simulate_walk as simulate_walk,
)
from .training import Cancelled as Cancelled, Trained as Trained, train as train
