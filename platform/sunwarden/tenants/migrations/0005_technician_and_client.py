from django.db import migrations, models

ROLES = ("owner", "administrator", "operator", "viewer", "technician", "client")


class Migration(migrations.Migration):
    dependencies = [("tenants", "0004_token_plants")]

    operations = [
        migrations.AlterField(
            model_name=model,
            name="role",
            field=models.TextField(choices=[(role, role.title()) for role in ROLES]),
        )
        for model in ("invitation", "member", "token")
    ]
