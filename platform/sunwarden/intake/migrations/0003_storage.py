from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("intake", "0002_row_security")]

    # An upload is soon gone, and compressing it takes longer than importing it.
    operations = [
        migrations.RunSQL("ALTER TABLE intake_uploadpart ALTER content SET STORAGE EXTERNAL")
    ]
