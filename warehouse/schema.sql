-- Format 1. Rows are only ever added. A change here needs a step in migrations/.

CREATE TABLE roundcast_format (version INTEGER NOT NULL);

CREATE TABLE series (id INTEGER NOT NULL, name VARCHAR NOT NULL, frequency VARCHAR NOT NULL);

CREATE TABLE deliveries (
    id INTEGER NOT NULL,
    ingest INTEGER NOT NULL,
    ingested_at TIMESTAMP NOT NULL,
    source VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    layout VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    default_vintage DATE
);

CREATE TABLE changes (
    series INTEGER NOT NULL,
    period INTEGER NOT NULL,
    vintage DATE NOT NULL,
    value DOUBLE,
    ingest INTEGER NOT NULL,
    delivery INTEGER NOT NULL,
    backdated BOOLEAN NOT NULL,
    correction BOOLEAN NOT NULL
);

CREATE TABLE coverage (
    series INTEGER NOT NULL,
    vintage DATE NOT NULL,
    first_period INTEGER NOT NULL,
    last_period INTEGER NOT NULL,
    whole BOOLEAN NOT NULL,
    dating TINYINT NOT NULL,
    delivery INTEGER NOT NULL
);

CREATE TABLE transforms (
    series INTEGER NOT NULL,
    vintage DATE NOT NULL,
    code INTEGER NOT NULL,
    delivery INTEGER NOT NULL
);

CREATE TABLE runs (
    id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    created TIMESTAMP NOT NULL,
    as_of DATE,
    pin INTEGER,
    parents VARCHAR[] NOT NULL,
    lineage VARCHAR NOT NULL,
    layouts VARCHAR NOT NULL,
    number INTEGER NOT NULL
);

CREATE SCHEMA results;

CREATE VIEW observations AS
SELECT
    s.name AS series,
    CASE s.frequency
        WHEN 'annual' THEN strftime(starts, '%Y')
        WHEN 'quarterly' THEN strftime(starts, '%Y') || 'Q' || quarter(starts)
        WHEN 'monthly' THEN strftime(starts, '%Y-%m')
        ELSE strftime(starts, '%Y-%m-%d')
    END AS period,
    starts, vintage, value, backdated, correction, c.ingest, d.origin
FROM changes c
JOIN series s ON s.id = c.series
JOIN deliveries d ON d.id = c.delivery,
LATERAL (
    SELECT CAST(DATE '1970-01-01' + CASE s.frequency
        WHEN 'annual' THEN to_years(c.period)
        WHEN 'quarterly' THEN to_months(3 * c.period)
        WHEN 'monthly' THEN to_months(c.period)
        ELSE to_days(c.period)
    END AS DATE) AS starts
);

CREATE MACRO known_on(cutoff) AS TABLE
SELECT series, period, starts, value FROM (
    SELECT * FROM observations WHERE vintage <= CAST(cutoff AS DATE)
    QUALIFY row_number() OVER (PARTITION BY series, period ORDER BY vintage DESC, ingest DESC) = 1
) WHERE value IS NOT NULL;

CREATE VIEW latest_observations AS SELECT * FROM known_on('9999-12-31');

CREATE VIEW latest_runs AS
SELECT id AS run_id, kind, name, created, as_of FROM runs
QUALIFY row_number() OVER (PARTITION BY name ORDER BY created DESC, number DESC) = 1;
