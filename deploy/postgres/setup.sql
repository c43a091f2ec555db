-- For psql, as the server's administrator: the database, the nodes' login, and Grafana's.
\set own `cat /run/secrets/postgres-nextsample.password`
\set grafanas `cat /run/secrets/postgres-grafana.password`
CREATE ROLE nextsample LOGIN PASSWORD :'own';
CREATE ROLE nextsample_reader LOGIN PASSWORD :'grafanas';
CREATE DATABASE spc OWNER nextsample ENCODING 'UTF8' TEMPLATE template0;
