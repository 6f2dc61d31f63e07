"""Lets the view read packed blocks as well as those of release 0.1.0, and has the latter packed.

`sunwarden_readings` gives a block's slots, values and flags. The kernels' `packing` describes the
form, which the two functions under it follow field by field. Their high costs make the planner
filter blocks before it unpacks them.
"""

from importlib import import_module

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from sunwarden.tenants.scope import switch_tenant

# `frames_at` is the bit, counted from 1, that follows the runs.
SLOTS = """
    CREATE FUNCTION sunwarden_packed_slots(bits varbit, slots int,
                                           OUT filled int[], OUT frames_at int)
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS $$
    DECLARE
        slot int := 0; is_filled bool := false; width int; run int;
    BEGIN
        frames_at := 9;
        WHILE slot < slots LOOP
            width := 2 * position(B'1' IN substring(bits, frames_at, 11)) - 1;
            run := substring(bits, frames_at, width)::int - 1;
            IF is_filled THEN
                filled := filled || ARRAY(SELECT generate_series(slot, slot + run - 1));
            END IF;
            frames_at := frames_at + width; slot := slot + run; is_filled := NOT is_filled;
        END LOOP;
    END $$
"""

VALUES = """
    CREATE FUNCTION sunwarden_packed_values(bits varbit, at int, count int) RETURNS float8[]
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS $$
    DECLARE
        is_wide bool := get_bit(bits, 0) = 1;
        conversion int := substring(bits, 2, 2)::int;
        power float8 := 10::float8 ^ substring(bits, 4, 5)::int;
        divisor float8 := CASE conversion WHEN 1 THEN 1000 ELSE 1 END;
        factor float8 := CASE conversion WHEN 2 THEN 1000 ELSE 1 END;
        places int := CASE WHEN is_wide THEN 52 ELSE 23 END;
        bias int := CASE WHEN is_wide THEN 1023 ELSE 127 END;
        width int := substring(bits, at, 6)::int;
        field int8 := substring(bits, at + 6, width)::int8;
        number int8 := (field >> 1) # -(field & 1);
        slope int8 := 0; head int; size int; high int; high_at int; exponent int;
        value float8; result float8[];
    BEGIN
        at := at + 6 + width;
        FOR start IN 1..count BY 16 LOOP
            head := substring(bits, at, 7)::int;
            size := least(16, count - start + 1);
            width := CASE WHEN head <> 63 THEN greatest((head & 63) - 1, 0)
                          WHEN is_wide THEN 64 ELSE 32 END;
            at := at + 7;
            high_at := at + size * width;
            FOR n IN 0..size - 1 LOOP
                field := substring(bits, at + n * width, width)::int8;
                IF head = 63 THEN
                    exponent := (field >> places) & (2 * bias + 1);
                    value := (1 - 2 * ((field >> (width - 1)) & 1))
                        * (sign(exponent) + (field & ((1::int8 << places) - 1)) / 2 ^ places)
                        * 2 ^ (greatest(exponent, 1) - bias);
                ELSE
                    IF head & 63 > 0 THEN
                        high := position(B'1' IN substring(bits, high_at, 32));
                        high_at := high_at + high;
                        field := field + ((high - 1)::int8 << width);
                    END IF;
                    slope := slope * (head >> 6) + ((field >> 1) # -(field & 1));
                    number := number + slope;
                    value := CASE WHEN number < 0 THEN -((~number) / power) ELSE number / power END
                             / divisor * factor;
                END IF;
                result[start + n] := value;
            END LOOP;
            at := high_at;
        END LOOP;
        RETURN result;
    END $$
"""

# The planner inlines it. OFFSET 0 has a block unpacked once, and only if a query uses its values.
# A float32 goes through text, so that 0.1 does not read as 0.10000000149.
READINGS = """
    CREATE FUNCTION sunwarden_readings(step_seconds int, offset_seconds int, count int,
                                       present bytea, samples bytea, flags bytea)
    RETURNS TABLE (slot int, value float8, flag int)
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    BEGIN ATOMIC
        SELECT slot,
               CASE WHEN present <> ''
                    THEN sunwarden_sample(samples, number::int - 1, length(samples) / count)
                    WHEN get_byte(samples, 0) > 127 THEN readings[number]
                    ELSE readings[number]::float4::text::float8 END,
               coalesce(get_byte(flags, number::int - 1), 0)
        FROM (
            SELECT coalesce(filled, ARRAY(
                       SELECT n FROM generate_series(0, 8 * length(present) - 1) AS n
                       WHERE get_bit(present, n) = 1
                   )) AS filled,
                   sunwarden_packed_values(bits, frames_at, count) AS readings
            FROM (SELECT CASE WHEN present = '' THEN ('x' || encode(samples, 'hex'))::varbit END
                         AS bits OFFSET 0) AS packed,
                 sunwarden_packed_slots(bits, (86399 - offset_seconds) / step_seconds + 1)
            OFFSET 0
        ) AS unpacked, unnest(filled) WITH ORDINALITY AS slots(slot, number);
    END
"""

# A query that has the view's columns. `{source}` makes `block`, with the columns of a block's key,
# and `reading`, with those of `sunwarden_readings`.
VIEW_QUERY = """
    SELECT plant.name AS plant, equipment.name AS equipment, channel.quantity, block.day,
           CASE WHEN block.step_seconds = 86400
                THEN block.day::timestamp AT TIME ZONE
                     CASE WHEN plant.timezone ~ '^UTC[-+]'
                          THEN translate(plant.timezone, '+-', '-+') ELSE plant.timezone END
                ELSE block.day::timestamp AT TIME ZONE 'UTC'
                     + (block.offset_seconds + slot * block.step_seconds) * INTERVAL '1 second'
           END AS time,
           block.step_seconds, reading.value, reading.flag
    FROM {source}
    JOIN readings_channel AS channel
      ON channel.id = block.channel_id AND channel.organization_id = block.organization_id
    JOIN assets_equipment AS equipment ON equipment.id = channel.equipment_id
    JOIN assets_plant AS plant ON plant.id = channel.plant_id
"""
BLOCKS = """
    readings_block AS block
    CROSS JOIN sunwarden_readings(block.step_seconds, block.offset_seconds, block.count,
                                  block.present, block.samples, block.flags) AS reading
"""
VIEW = f"CREATE OR REPLACE VIEW readings AS {VIEW_QUERY.format(source=BLOCKS)}"
BEFORE = import_module("sunwarden.readings.migrations.0005_fixed_offsets").AFTER
DROP = "DROP FUNCTION sunwarden_readings, sunwarden_packed_values, sunwarden_packed_slots"

# It starts with the plant that has the lowest id, once the upgrade's other work has had a turn.
JOB = """
    INSERT INTO jobs_job (kind, queue, subject, due_at)
    SELECT 'packing', 'backfill', id, now() + INTERVAL '10 minutes' FROM assets_plant
    ORDER BY id LIMIT 1
"""


def request_packing(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    for id in list(apps.get_model("tenants", "Organization").objects.values_list("id", flat=True)):
        with switch_tenant(into=id):
            editor.execute(JOB)


class Migration(migrations.Migration):
    dependencies = [("readings", "0006_named_channels"), ("jobs", "0003_waiting_work")]

    operations = [
        migrations.RunSQL([SLOTS, VALUES, READINGS, VIEW], [BEFORE, DROP]),
        migrations.RunPython(request_packing, migrations.RunPython.noop),
    ]
