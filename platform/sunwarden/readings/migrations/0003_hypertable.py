from django.db import migrations

# A day at one minute still fits in its row, and floats do not repay compression.
# Each push leaves a day's rows dead, so they are cleared away sooner than is usual.
STORAGE = """
    ALTER TABLE readings_block ALTER samples SET STORAGE EXTERNAL,
    SET (toast_tuple_target = 8160, autovacuum_vacuum_scale_factor = 0.05)
"""

# Only a server that has loaded TimescaleDB has its settings. Any other keeps a plain table.
# A query that names a chunk would pass by row security, so nobody may look up their names.
HYPERTABLE = """
    DO $$ BEGIN
        IF EXISTS (SELECT FROM pg_settings WHERE name = 'timescaledb.disable_load') THEN
            CREATE EXTENSION IF NOT EXISTS timescaledb;
            CREATE SCHEMA readings_chunks;
            PERFORM create_hypertable('readings_block', 'day',
                                      chunk_time_interval => INTERVAL '30 days',
                                      associated_schema_name => 'readings_chunks',
                                      create_default_indexes => false);
            REVOKE USAGE ON SCHEMA readings_chunks FROM CURRENT_USER;
        END IF;
    END $$
"""

DECODER = """
    CREATE FUNCTION sunwarden_sample(samples bytea, number int, width int) RETURNS float8
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN (
        SELECT CASE WHEN width = 4 THEN value::float4::text::float8 ELSE value END
        FROM (
            SELECT bit_or(get_byte(samples, number * width + n)::int8 << 8 * n) AS bits,
                   CASE width WHEN 4 THEN 23 ELSE 52 END AS places,
                   CASE width WHEN 4 THEN 127 ELSE 1023 END AS bias
            FROM generate_series(0, width - 1) AS n
        ) AS word,
        LATERAL (
            SELECT (bits >> places) & (2 * bias + 1) AS exponent,
                   (bits & ((1::int8 << places) - 1)) / 2::float8 ^ places AS fraction
        ) AS parts,
        LATERAL (SELECT (1 - 2 * ((bits >> (8 * width - 1)) & 1)) * (sign(exponent) + fraction)
                        * 2::float8 ^ (greatest(exponent, 1) - bias) AS value) AS decoded
    )
"""

VIEW = """
    CREATE VIEW readings AS
    SELECT plant.name AS plant, equipment.name AS equipment, channel.quantity, block.day,
           CASE WHEN block.step_seconds = 86400
                THEN block.day::timestamp AT TIME ZONE plant.timezone
                ELSE block.day::timestamp AT TIME ZONE 'UTC'
                     + (block.offset_seconds + slot * block.step_seconds) * INTERVAL '1 second'
           END AS time,
           block.step_seconds,
           sunwarden_sample(block.samples, number, length(block.samples) / block.count) AS value,
           coalesce(get_byte(block.flags, number), 0) AS flag
    FROM readings_block AS block
    JOIN readings_channel AS channel
      ON channel.id = block.channel_id AND channel.organization_id = block.organization_id
    JOIN assets_equipment AS equipment ON equipment.id = channel.equipment_id
    JOIN assets_plant AS plant ON plant.id = channel.plant_id,
    LATERAL (
        SELECT slot, (row_number() OVER (ORDER BY slot))::int - 1 AS number
        FROM generate_series(0, 8 * length(block.present) - 1) AS slot
        WHERE get_bit(block.present, slot) = 1
    ) AS slots
"""


class Migration(migrations.Migration):
    dependencies = [("readings", "0002_row_security")]

    operations = [
        migrations.RunSQL([STORAGE, HYPERTABLE]),
        migrations.RunSQL(
            [DECODER, VIEW], ["DROP VIEW readings", "DROP FUNCTION sunwarden_sample"]
        ),
    ]
