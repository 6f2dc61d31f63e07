import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import confine, isolate


class Migration(migrations.Migration):
    dependencies = [("work", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="WorkPhoto",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("caption", models.TextField(blank=True)),
                ("author", models.TextField()),
                ("width", models.IntegerField()),
                ("height", models.IntegerField()),
                ("digest", models.BinaryField()),
                ("content", models.BinaryField()),
                ("thumbnail", models.BinaryField()),
                (
                    "order",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="photos",
                        to="work.workorder",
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
                "verbose_name": "photo",
                "constraints": [
                    models.UniqueConstraint(fields=("order", "digest"), name="photo_once")
                ],
            },
        ),
        isolate("work_workphoto"),
        confine("work_workphoto", "EXISTS (SELECT FROM work_workorder o WHERE o.id = order_id)"),
    ]
