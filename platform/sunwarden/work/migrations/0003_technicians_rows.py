from django.db import migrations


def function(signature: str, result: str, body: str) -> migrations.RunSQL:
    return migrations.RunSQL(
        f"CREATE FUNCTION {signature} RETURNS {result} "
        f"LANGUAGE sql STABLE PARALLEL SAFE COST 1 RETURN {body}",
        f"DROP FUNCTION {signature}",
    )


def setting(name: str, kind: str) -> migrations.RunSQL:
    body = f"nullif(current_setting('sunwarden.{name}', true), '')::{kind}"
    return function(f"sunwarden_{name}()", kind, body)


def hide_from_technicians(table: str, unless: str) -> migrations.RunSQL:
    return migrations.RunSQL(
        f"CREATE POLICY technicians ON {table} AS RESTRICTIVE "
        f"USING ((SELECT sunwarden_assignee()) IS NULL OR {unless})",
        f"DROP POLICY technicians ON {table}",
    )


class Migration(migrations.Migration):
    dependencies = [("work", "0002_photos")]

    operations = [
        setting("assignee", "uuid"),
        setting("plants", "uuid[]"),
        # As a subquery, it would be planned with everyone's queries of alarms.
        function(
            "sunwarden_has_visible_order(alarm uuid)",
            "boolean",
            "EXISTS (SELECT FROM work_orderalarm WHERE alarm_id = alarm)",
        ),
        hide_from_technicians("work_workorder", unless="assignee_id = sunwarden_assignee()"),
        hide_from_technicians("assets_plant", unless="id = ANY(sunwarden_plants())"),
        hide_from_technicians("alarms_alarm", unless="sunwarden_has_visible_order(id)"),
    ]
