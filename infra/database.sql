-- For psql, as a superuser: a database, and an owner for it that row security binds.
\getenv password DATABASE_PASSWORD
CREATE ROLE sunwarden LOGIN PASSWORD :'password';
CREATE DATABASE sunwarden OWNER sunwarden;
-- So that a machine that vanishes holds its plants' locks for two minutes, and not two hours.
ALTER ROLE sunwarden SET tcp_keepalives_idle = 60;
ALTER ROLE sunwarden SET tcp_keepalives_interval = 10;
ALTER ROLE sunwarden SET tcp_keepalives_count = 6;
-- A few days of a large plant's readings are sorted at a time.
ALTER ROLE sunwarden SET work_mem = '16MB';
