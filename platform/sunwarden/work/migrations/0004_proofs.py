import django.db.models.deletion
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("work", "0003_technicians_rows")]

    operations = [
        migrations.CreateModel(
            name="Proof",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("visit", models.IntegerField()),
                ("started_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("state", models.TextField()),
                ("reason", models.TextField(blank=True)),
                ("sentence", models.TextField()),
                ("told_state", models.TextField(blank=True)),
                ("won_kwh", models.FloatField(null=True)),
                ("devices", models.JSONField(default=list)),
                ("is_watched", models.BooleanField(default=True)),
                (
                    "order",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="proofs",
                        to="work.workorder",
                    ),
                ),
                (
                    "plant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="proofs",
                        to="assets.plant",
                    ),
                ),
                (
                    "organization",
                    models.ForeignKey(
                        db_constraint=False,
                        db_default=sunwarden.tenants.scope.CurrentOrganization(),
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="tenants.organization",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("order", "visit"), name="one_proof_a_visit")
                ]
            },
        ),
        isolate("work_proof"),
        confine("work_proof", "EXISTS (SELECT FROM work_workorder o WHERE o.id = order_id)"),
    ]
