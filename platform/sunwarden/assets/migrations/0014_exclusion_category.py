from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("assets", "0013_budget_assumptions")]

    operations = [
        migrations.AddField(
            "exclusion", "category", models.TextField(db_default="other", default="other")
        )
    ]
