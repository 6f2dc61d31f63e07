from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0007_many_alarms"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="alarm",
            name="alarms_with_modes",
        ),
        migrations.AddField(
            model_name="alarm",
            name="diagnosis",
            field=models.JSONField(null=True),
        ),
        migrations.AddIndex(
            model_name="alarm",
            index=models.Index(
                condition=models.Q(
                    models.Q(("failure_mode", ""), _negated=True),
                    models.Q(("earlier_closings", []), _negated=True),
                    _connector="OR",
                ),
                fields=["organization"],
                name="alarms_with_findings",
            ),
        ),
    ]
