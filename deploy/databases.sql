-- PostgreSQL's first start. Temporal and the records each get a role that cannot enter the other's databases.
-- They share one server, so that one base backup holds both at the same moment.
\getenv temporal_password TEMPORAL_DB_PASSWORD
\getenv records_password RECORDS_DB_PASSWORD

CREATE ROLE temporal LOGIN PASSWORD :'temporal_password';
CREATE ROLE backstop LOGIN PASSWORD :'records_password';

CREATE DATABASE temporal OWNER temporal;
CREATE DATABASE temporal_visibility OWNER temporal;
CREATE DATABASE backstop OWNER backstop;

REVOKE ALL ON DATABASE temporal, temporal_visibility, backstop FROM PUBLIC;
