-- From format 1 to format 2: authors, labels, publishing and withdrawing. Rows are still only ever added.

ALTER TABLE runs ADD label VARCHAR DEFAULT '';
ALTER TABLE runs ADD author VARCHAR DEFAULT '';
ALTER TABLE deliveries ADD author VARCHAR DEFAULT '';
ALTER TABLE coverage ADD rolling BOOLEAN DEFAULT false;

CREATE TABLE decisions (
    number INTEGER NOT NULL,
    run_id VARCHAR NOT NULL,
    action VARCHAR NOT NULL,
    author VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,
    reason VARCHAR NOT NULL
);

-- A withdrawal takes the next ingest number as its pin, so that a run's pin says whether it came before or after.
CREATE TABLE withdrawn_ingests (
    ingest INTEGER NOT NULL,
    pin INTEGER NOT NULL,
    author VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,
    reason VARCHAR NOT NULL
);

-- It retires each series that the ingest spoke of. What the other ingests said goes on under a new id.
ALTER TABLE series ADD since INTEGER DEFAULT 0;
CREATE TABLE retired_series (series INTEGER NOT NULL, pin INTEGER NOT NULL);

CREATE MACRO series_at(asked) AS TABLE
SELECT id, name, frequency FROM series
WHERE since <= asked AND id NOT IN (SELECT series FROM retired_series WHERE pin <= asked);

CREATE VIEW standing_series AS SELECT * FROM series_at(2147483647);

CREATE VIEW spelled_changes AS
SELECT
    s.name AS series,
    CASE s.frequency
        WHEN 'annual' THEN strftime(starts, '%Y')
        WHEN 'quarterly' THEN strftime(starts, '%Y') || 'Q' || quarter(starts)
        WHEN 'monthly' THEN strftime(starts, '%Y-%m')
        ELSE strftime(starts, '%Y-%m-%d')
    END AS period,
    starts, vintage, value, backdated, correction, c.ingest, d.origin, r.pin AS retired
FROM changes c
JOIN series s ON s.id = c.series
JOIN deliveries d ON d.id = c.delivery
LEFT JOIN retired_series r ON r.series = c.series,
LATERAL (
    SELECT CAST(DATE '1970-01-01' + CASE s.frequency
        WHEN 'annual' THEN to_years(c.period)
        WHEN 'quarterly' THEN to_months(3 * c.period)
        WHEN 'monthly' THEN to_months(c.period)
        ELSE to_days(c.period)
    END AS DATE) AS starts
);

CREATE OR REPLACE VIEW observations AS SELECT * EXCLUDE (retired) FROM spelled_changes WHERE retired IS NULL;

CREATE VIEW withdrawn_observations AS
SELECT c.* EXCLUDE (retired) FROM spelled_changes c
JOIN withdrawn_ingests w ON w.ingest = c.ingest AND w.pin = c.retired;

-- A run is set aside if it is withdrawn, if another run of its round is published, or if it builds on one set aside.
CREATE VIEW run_status AS
WITH RECURSIVE
withdrawn AS (SELECT run_id FROM decisions WHERE action = 'withdraw'),
published AS (
    SELECT name, arg_max(run_id, d.number) AS run_id FROM decisions d JOIN runs ON id = run_id
    WHERE action = 'publish' AND run_id NOT IN (FROM withdrawn) GROUP BY name
),
bases AS (
    SELECT id, unnest(CASE kind WHEN 'comparison' THEN parents ELSE parents[1:1] END) AS base
    FROM runs WHERE kind <> 'round'
),
aside(id) AS (
    SELECT id FROM runs LEFT JOIN published USING (name) WHERE id IN (FROM withdrawn) OR id <> run_id
    UNION
    SELECT bases.id FROM bases JOIN aside ON base = aside.id
)
SELECT
    id AS run_id,
    CASE
        WHEN id IN (FROM withdrawn) THEN 'withdrawn'
        WHEN id IN (SELECT run_id FROM published) THEN 'published'
        WHEN id IN (SELECT run_id FROM decisions) THEN 'superseded'
        WHEN kind = 'round' THEN 'draft'
        ELSE ''
    END AS status,
    id IN (FROM aside) AS set_aside
FROM runs;

-- The run that each name means.
CREATE OR REPLACE VIEW latest_runs AS
SELECT run_id, kind, name, created, as_of FROM runs JOIN run_status ON run_id = id WHERE NOT set_aside
QUALIFY row_number() OVER (PARTITION BY name ORDER BY created DESC, number DESC) = 1;
