"""A quicker `key__in` for the long lists by which a page of rows loads what it needs."""

from typing import Any

from django.db.models import Model, UUIDField
from django.db.models.fields.related_lookups import RelatedIn

MIN_KEYS = 20


class AmongKeys(RelatedIn):
    """Sends one array, where Django would prepare, and the database parse, each key by itself."""

    _as_array: str | None = None

    def get_prep_lookup(self) -> Any:
        target = getattr(self.lhs.output_field, "target_field", None)
        is_long = isinstance(self.rhs, list | set | tuple) and len(self.rhs) >= MIN_KEYS
        if not (is_long and isinstance(target, UUIDField)):
            return super().get_prep_lookup()
        keys = (key.pk if isinstance(key, Model) else target.to_python(key) for key in self.rhs)
        self._as_array = f"{{{','.join(key.hex for key in keys if key)}}}"
        return [self._as_array]

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        if self._as_array is None:
            return super().as_sql(compiler, connection)
        column, parameters = self.process_lhs(compiler, connection)
        return f"{column} = ANY(%s::uuid[])", (*parameters, self._as_array)
