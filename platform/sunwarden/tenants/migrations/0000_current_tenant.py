from django.db import migrations


class Migration(migrations.Migration):
    run_before = [("tenants", "0001_initial")]

    operations = [
        migrations.RunSQL(
            """
            CREATE FUNCTION sunwarden_organization() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
            RETURN nullif(current_setting('sunwarden.organization', true), '')::uuid
            """,
            "DROP FUNCTION sunwarden_organization",
        ),
        migrations.RunSQL(
            """
            CREATE FUNCTION sunwarden_portfolios() RETURNS uuid[] LANGUAGE sql STABLE PARALLEL SAFE
            RETURN nullif(current_setting('sunwarden.portfolios', true), '')::uuid[]
            """,
            "DROP FUNCTION sunwarden_portfolios",
        ),
    ]
