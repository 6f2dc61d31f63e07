from typing import Any
from uuid import UUID

import django.db.models.deletion
from django.db import migrations, models

from sunwarden.tenants.scope import switch_tenant


def find_parents(apps: Any, schema_editor: Any) -> None:
    """From the audit log, as far back as it has been kept."""
    tokens, entries, organizations = (
        apps.get_model("tenants", name)._base_manager
        for name in ("Token", "AuditEntry", "Organization")
    )
    for organization in list(organizations.values_list("id", flat=True)):
        with switch_tenant(organization):
            ids: dict[str, UUID] = {f"token_{t.id.hex}": t.id for t in tokens.only("id")}
            made = entries.filter(action="createToken", author_id__in=ids, subject_id__in=ids)
            for parent, child in made.values_list("author_id", "subject_id"):
                tokens.filter(id=ids[child]).update(parent=ids[parent])


class Migration(migrations.Migration):
    dependencies = [("tenants", "0002_row_security")]

    operations = [
        migrations.AddField(
            model_name="token",
            name="parent",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="tenants.token",
            ),
        ),
        migrations.RunPython(find_parents, migrations.RunPython.noop),
    ]
