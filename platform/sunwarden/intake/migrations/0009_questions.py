from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("intake", "0008_related_names")]

    operations = [
        migrations.AddField("import", "ask", models.BooleanField(null=True)),
        migrations.AddField("import", "questions", models.JSONField(db_default=[], default=list)),
    ]
