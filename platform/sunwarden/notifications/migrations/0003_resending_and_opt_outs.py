import uuid

import django.db.models.deletion
import django.db.models.functions.datetime
from django.db import migrations, models

import sunwarden.tenants.scope
from sunwarden.tenants.security import isolate


class Migration(migrations.Migration):
    dependencies = [
        ("notifications", "0002_row_security"),
        ("tenants", "0002_row_security"),
    ]

    operations = [
        migrations.CreateModel(
            name="PasswordReset",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                ("email", models.TextField()),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("due_at", models.DateTimeField()),
                ("attempts", models.IntegerField(default=0)),
            ],
        ),
        migrations.AddField(
            model_name="contact",
            name="digests_all_plants",
            field=models.BooleanField(db_default=True),
        ),
        migrations.AddField(
            model_name="delivery",
            name="resent_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.CreateModel(
            name="SmsOptOut",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, primary_key=True, serialize=False)),
                (
                    "created_at",
                    models.DateTimeField(db_default=django.db.models.functions.datetime.Now()),
                ),
                ("phone", models.TextField()),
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
                "verbose_name": "opt-out",
                "constraints": [
                    models.UniqueConstraint(fields=("organization", "phone"), name="opted_out_once")
                ],
            },
        ),
        isolate("notifications_smsoptout"),
        isolate("notifications_passwordreset", "sunwarden_organization() IS NULL"),
    ]
