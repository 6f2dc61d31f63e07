-- For psql, as a superuser: a database, and an owner for it that row security binds.
\getenv password DATABASE_PASSWORD
CREATE ROLE sunwarden LOGIN PASSWORD :'password';
CREATE DATABASE sunwarden OWNER sunwarden;
