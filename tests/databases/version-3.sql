-- A database of schema version 3. Every later release must open it whole, so it is never edited.
PRAGMA journal_mode = WAL;
PRAGMA user_version = 3;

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
CREATE TABLE call_records (
    serial INTEGER PRIMARY KEY,
    id TEXT NOT NULL,
    started_at INTEGER NOT NULL,
    answered_at INTEGER,
    ended_at INTEGER NOT NULL,
    caller TEXT NOT NULL,
    callee TEXT NOT NULL,
    functional_number TEXT NOT NULL,
    route TEXT NOT NULL,
    priority INTEGER NOT NULL,
    group_call INTEGER NOT NULL,
    cause INTEGER NOT NULL,
    released_by TEXT NOT NULL,
    preempted_by TEXT NOT NULL,
    preempted TEXT NOT NULL,
    commands TEXT NOT NULL,
    command_count INTEGER NOT NULL,
    recording_id TEXT NOT NULL,
    calling_peer TEXT NOT NULL,
    calling_number TEXT NOT NULL,
    calling_functional_number TEXT NOT NULL,
    calling_packets_received INTEGER NOT NULL,
    calling_packets_sent INTEGER NOT NULL,
    calling_packets_lost INTEGER NOT NULL,
    calling_jitter_us INTEGER NOT NULL,
    calling_remote_packets_lost INTEGER NOT NULL,
    calling_remote_jitter_us INTEGER NOT NULL,
    called_peer TEXT NOT NULL,
    called_number TEXT NOT NULL,
    called_functional_number TEXT NOT NULL,
    called_packets_received INTEGER NOT NULL,
    called_packets_sent INTEGER NOT NULL,
    called_packets_lost INTEGER NOT NULL,
    called_jitter_us INTEGER NOT NULL,
    called_remote_packets_lost INTEGER NOT NULL,
    called_remote_jitter_us INTEGER NOT NULL
);
CREATE INDEX call_records_by_id ON call_records (id);
CREATE INDEX call_records_by_start ON call_records (started_at);
CREATE INDEX call_records_by_priority ON call_records (priority, started_at);
CREATE INDEX call_records_by_cause ON call_records (cause, started_at);
CREATE INDEX call_records_by_outcome ON call_records (priority, cause, started_at);
CREATE TABLE call_numbers (
    number TEXT NOT NULL,
    started_at INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    PRIMARY KEY (number, started_at, serial)
) WITHOUT ROWID;
CREATE TRIGGER call_numbers_added AFTER INSERT ON call_records BEGIN
    INSERT OR IGNORE INTO call_numbers SELECT number, new.started_at, new.serial
    FROM (SELECT new.caller AS number UNION ALL VALUES (new.callee),
        (new.functional_number), (new.calling_number), (new.calling_functional_number),
        (new.called_number), (new.called_functional_number))
    WHERE number != '';
END;
CREATE TRIGGER call_numbers_removed AFTER DELETE ON call_records BEGIN
    DELETE FROM call_numbers WHERE started_at = old.started_at AND serial = old.serial
    AND number IN (old.caller, old.callee, old.functional_number, old.calling_number,
        old.calling_functional_number, old.called_number, old.called_functional_number);
END;
CREATE TABLE terminals (
    peer TEXT NOT NULL PRIMARY KEY COLLATE NOCASE,
    ptime_ms INTEGER NOT NULL
);

INSERT INTO terminals VALUES ('sky', 40);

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
INSERT INTO call_records VALUES
    (1, '5b1f0c9e22aa', 1797745400000, 1797745402500, 1797745412000, '049212345601', '1200',
     '37075000501', 'desks', 3, 0, 8, 'preemption', '77d0e4a1c3b2', '', '', 0, '',
     'nss', '049212345601', '37075000501', 475, 470, 1, 250, 2, 500,
     'north', '04971234501', '', 470, 475, 0, 125, 0, 0),
    (2, '77d0e4a1c3b2', 1797745412000, 1797745413000, 1797745472000, '049267890101',
     '0495012345299', '', 'emergency', 0, 1, 16, 'callee', '', '5b1f0c9e22aa', 'unmute !kill', 2,
     'c0ffee', 'nss', '049267890101', '', 2950, 2950, 0, 0, 0, 0,
     'north', '04971234501', '', 2950, 2950, 0, 0, 0, 0);
