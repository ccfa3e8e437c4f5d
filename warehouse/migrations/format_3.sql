-- From format 2 to format 3: findings, and figures that someone has vouched for.

CREATE TABLE ingest_findings (
    ingest INTEGER NOT NULL,
    severity VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    text VARCHAR NOT NULL,
    cure VARCHAR NOT NULL
);

-- An acceptance holds for one figure at one value.
CREATE TABLE acceptances (
    number INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    period VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    author VARCHAR NOT NULL,
    decided_at TIMESTAMP NOT NULL,
    reason VARCHAR NOT NULL
);
