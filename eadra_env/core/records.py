"""A scenario or an instance is made of a few small records. Users see their fields as its own."""

import inspect
from collections.abc import Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import ConfigDict
from pydantic.fields import FieldInfo

from eadra_env.core.errors import InputError, UnknownArgumentError, refuse_unknown
from eadra_env.core.validation import Model


class Record(Model):
    """Fields that belong together. It checks them against one another in ``model_post_init``."""

    def idle_fields(self) -> dict[str, str]:
        """Those that have no effect beside the others, each with what it needs."""
        return {}


class Composed(Model):
    """Each field of its records is one of its keywords, and one of its attributes."""

    model_config = ConfigDict(defer_build=False)  # a later build would replace the signature
    flat_fields: ClassVar[dict[str, FieldInfo]] = {}
    derived: ClassVar[tuple[str, ...]] = ()  # the records' fields that `_derive` works out
    record_types: ClassVar[dict[str, type[Record]]] = {}
    __iter__ = None  # type: ignore[assignment]  # pydantic's would make it pass for a list

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        cls.flat_fields, cls.record_types = {}, {}
        for name, field in cls.model_fields.items():
            kind: Any = field.annotation
            if Record not in getattr(kind, "__mro__", ()):
                cls.flat_fields[name] = field
                continue
            cls.record_types[name] = kind
            cls.flat_fields |= {k: f for k, f in kind.model_fields.items() if k not in cls.derived}
            for inner in (inner for inner in kind.model_fields if not hasattr(cls, inner)):
                setattr(cls, inner, property(attrgetter(f"{name}.{inner}"), doc=""))
        defaults, keyword = cls.defaults(), inspect.Parameter.KEYWORD_ONLY
        cls.__signature__ = inspect.Signature(
            [
                inspect.Parameter(
                    name, keyword, default=defaults.get(name, inspect.Parameter.empty)
                )
                for name in cls.flat_fields
            ]
        )

    def __init__(self, /, **fields: object) -> None:
        keywords = (name for name in fields if name not in self.record_types)
        refuse_unknown("field", keywords, self.flat_fields, UnknownArgumentError)
        fields = self._derive(fields)
        for name, kind in self.record_types.items():
            own = {key: fields.pop(key) for key in kind.model_fields if key in fields}
            if not isinstance(given := fields.get(name), kind):
                fields[name] = kind(**own)
            elif own:
                fields[name] = given.replace(**own)
        super().__init__(**fields)

    @classmethod
    def accepted_names(cls) -> list[str]:
        """The names that the constructor accepts."""
        return list(cls.flat_fields)

    @classmethod
    def defaults(cls) -> dict[str, object]:
        """Of the keywords that have one."""
        return {name: f.default for name, f in cls.flat_fields.items() if not f.is_required()}

    @classmethod
    def _derive(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """The keywords, with what follows from them."""
        return fields

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def refuse_unhonoured(who: str, needs: Mapping[str, tuple[object, bool, str]]) -> None:
    """``needs`` has, for each setting, its value, whether that will do, and what would."""
    for name, (value, fits, needed) in needs.items():
        if not fits:
            shown = str(value).lower() if isinstance(value, bool) else value
            raise InputError(f"{name} is {shown}, but {who} needs {needed}")
