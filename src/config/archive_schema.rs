//! The schema of `[archive]`.

use super::Storage;
use crate::model::schema::schema_is;

schema_is!(Storage: {
    "description": "Where old originals move to, and whether the archive is encrypted.",
    "type": "object",
    "properties": {
        "move_to": {
            "description": "The second tier, to which old originals move: a folder, or `s3://BUCKET/PREFIX`.",
            "type": "string",
        },
        "move_after": {
            "description": "The age at which an original moves to `move_to`, such as `1y`.",
            "title": "duration",
            "type": "string",
        },
        "key_file": {
            "description": "The file with the keys that encrypt archived originals. Default: no encryption.",
            "type": "string",
        },
    },
    "additionalProperties": false,
});
