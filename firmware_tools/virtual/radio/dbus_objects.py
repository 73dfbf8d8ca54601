"""The least that an object of org.bluez needs: a path, and properties that announce changes."""

from typing import Any

from dbus_fast import DBusError, PropertyAccess
from dbus_fast.aio import MessageBus
from dbus_fast.service import ServiceInterface, dbus_property


class BluezObject(ServiceInterface):
    """A subclass is named after its interface."""

    def __init__(self, bus: MessageBus, path: str, **values: Any) -> None:
        super().__init__(f"org.bluez.{type(self).__name__}")
        self.bus, self.path, self.values = bus, path, values
        bus.export(path, self)

    def change(self, **values: Any) -> None:
        self.values.update(values)
        self.emit_properties_changed(values)


def stored(name: str, signature: str, writable: bool = False) -> Any:
    """A property that is kept in `values`."""

    def get(self: BluezObject) -> Any:
        return self.values[name]

    def put(self: BluezObject, value: Any) -> None:
        self.change(**{name: value})

    get.__name__ = put.__name__ = name
    get.__annotations__, put.__annotations__ = {"return": signature}, {"value": signature}
    if writable:
        return dbus_property()(get).setter(put)
    return dbus_property(PropertyAccess.READ)(get)


def refusal(kind: str, text: str) -> DBusError:
    return DBusError(f"org.bluez.Error.{kind}", text)
