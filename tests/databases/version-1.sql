-- A database of schema version 1. Every later release must open it whole, so it is never edited.
PRAGMA journal_mode = WAL;
PRAGMA user_version = 1;

CREATE TABLE registrations (
    console TEXT NOT NULL PRIMARY KEY,
    contact TEXT NOT NULL,
    source_ip TEXT NOT NULL,
    source_port INTEGER NOT NULL,
    transport TEXT NOT NULL,
    call_id TEXT NOT NULL,
    cseq INTEGER NOT NULL,
    expires_at INTEGER NOT NULL,
    user_agent TEXT,
    seal TEXT
);
CREATE TABLE forwardings (
    console TEXT NOT NULL,
    kind TEXT NOT NULL,
    number TEXT NOT NULL,
    PRIMARY KEY (console, kind)
);
CREATE TABLE confirmations (
    id INTEGER PRIMARY KEY,
    received_at INTEGER NOT NULL,
    call_id TEXT NOT NULL,
    caller TEXT NOT NULL,
    functional_number TEXT NOT NULL,
    uui BLOB NOT NULL,
    group_call_reference TEXT NOT NULL,
    initiator INTEGER NOT NULL,
    ended_at INTEGER NOT NULL,
    duration_ms INTEGER NOT NULL,
    repeat_of INTEGER
);
CREATE INDEX confirmations_by_caller ON confirmations (caller, duration_ms);
CREATE INDEX confirmations_by_end ON confirmations (ended_at);

INSERT INTO registrations VALUES
    ('south', 'sip:south@127.0.0.9:5062', '127.0.0.9', 5062, 'tcp', 'a84b4c76e66710', 4294967295,
     1797745472123, 'desk 1.0', '00ff');
INSERT INTO forwardings VALUES
    ('north', 'always', '04971234502'),
    ('north', 'busy', ''),
    ('north', 'no-answer', '04971234503'),
    ('north', 'unreachable', '+4930123456');
INSERT INTO confirmations VALUES
    (1, 1797745473000, '4a4d84507404', '049212345601', '37075000501',
     X'00030D5802000A00000005002143259905067370050005F1', '12345299', 1, 1797745472000, 60000, NULL),
    (2, 1797745477000, '355b29c74910', '049267890101', '',
     X'00020D2C010032000000051021432599', '12345299', 0, 1797745472000, 30000, NULL),
    (3, 1797745487000, '0c1d2e3f4a5b', '049267890101', '',
     X'00020D2C010096000000051021432599', '12345299', 0, 1797745472000, 30000, 2),
    (4, 1797831873000, '9e8d7c6b5a40', '049212345601', '',
     X'00020D6400000A000000050276982599', '67895299', 0, 1797831872000, 10000, NULL),
    (5, 1797918273000, '1f2e3d4c5b6a', '049267890101', '',
     X'00030D6400000A000000050021432599', '12345299', 1, 1797918272000, 10000, NULL);
