-- Run once by psql, as the superuser, when the database's container first starts.
-- The services' role is no superuser. Grafana's can read nothing until the services grant it the views.
\set ON_ERROR_STOP on
\set services `cat "$PILEWATCH_SECRETS_DIR/database-password"`
\set reader `cat "$PILEWATCH_SECRETS_DIR/reader-password"`

-- A logged statement would show its password.
SET log_min_error_statement = panic;
CREATE ROLE pilewatch LOGIN PASSWORD :'services';
CREATE ROLE pilewatch_grafana LOGIN PASSWORD :'reader';
CREATE DATABASE pilewatch OWNER pilewatch ENCODING 'UTF8';
