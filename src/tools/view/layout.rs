//! The columns of the full tables, which hold every field of a record.

use serde::Serialize;
use serde_json::{Value, json};

use crate::model::scored::Scored;
use crate::model::variant::Candidate;
use crate::workdir::records::{Assigned, Call, LociEntry};
use crate::workdir::store::Stored;

/// One field of a record.
pub(super) struct Column {
    pub name: &'static str,
    /// Where the field lies in the record's JSON.
    pub pointer: &'static str,
    /// As JSON, what stands for a cell that is `.` or left out. Empty if the column is required.
    pub default: &'static str,
    /// Whether its cells are plain text, and not JSON.
    pub is_text: bool,
}

const REQUIRED: &str = "";

const fn json(name: &'static str, pointer: &'static str, default: &'static str) -> Column {
    Column { name, pointer, default, is_text: false }
}

const fn text(name: &'static str, pointer: &'static str, default: &'static str) -> Column {
    Column { name, pointer, default, is_text: true }
}

/// The list in a record that gets a row for each of its items.
pub(super) struct Items {
    /// The first column, whose cell is the same on the rows of one record.
    pub key: &'static str,
    /// The field that holds the list.
    pub field: &'static str,
    /// The column that tells the items of a record apart: by a sample's name, or else by a number.
    pub label: &'static str,
    pub columns: &'static [Column],
}

/// A record that has a full table.
pub(super) trait Tabular: Serialize + Stored {
    const COLUMNS: &[Column];
    const ITEMS: Option<Items> = None;

    /// The record's JSON, reshaped so that every column has a place in it.
    fn spread(record: Value) -> Value {
        record
    }

    /// The inverse of [`Self::spread`].
    fn gather(fields: Value) -> Value {
        fields
    }
}

/// The columns of the allele at a pointer, between others.
macro_rules! with_allele {
    ($at:literal, [$($before:expr),*], [$($after:expr),* $(,)?]) => {
        &[
            $($before,)*
            json("variant", concat!($at, "/event"), REQUIRED),
            json("pairs", concat!($at, "/support/pairs"), "0"),
            json("splits", concat!($at, "/support/splits"), "0"),
            json("assembled", concat!($at, "/support/assembled"), "0"),
            json("source", concat!($at, "/source"), "null"),
            text("element", concat!($at, "/element"), "null"),
            json("is_derived", concat!($at, "/is_derived"), "false"),
            json("spliced", concat!($at, "/spliced"), "false"),
            json("sites", concat!($at, "/sites"), "[]"),
            json("known", concat!($at, "/known"), "null"),
            $($after,)*
        ]
    };
}

impl Tabular for Candidate {
    const COLUMNS: &[Column] = &[
        json("proposal", "/proposal", REQUIRED),
        json("pairs", "/support/pairs", "0"),
        json("splits", "/support/splits", "0"),
        json("assembled", "/support/assembled", "0"),
    ];
}

impl Tabular for LociEntry {
    const COLUMNS: &[Column] = &[
        json("array", "/array", "null"),
        json("haplotypes", "/patches", "[]"),
        json("repeat_lengths", "/ladder", "[]"),
        json("given", "/given", "null"),
    ];
    const ITEMS: Option<Items> = Some(Items {
        key: "locus",
        field: "alleles",
        label: "allele",
        columns: with_allele!("", [], []),
    });

    fn spread(mut record: Value) -> Value {
        match record["Locus"].take() {
            Value::Null => json!({ "alleles": [], "given": record["Given"] }),
            locus => locus,
        }
    }

    fn gather(mut fields: Value) -> Value {
        match fields["given"].take() {
            Value::Null => json!({ "Locus": fields }),
            given => json!({ "Given": given }),
        }
    }
}

impl Tabular for Scored {
    const COLUMNS: &[Column] = &[
        json("locus", "/locus", REQUIRED),
        json("effective_lengths", "/effective_lengths", REQUIRED),
        json("fits", "/fits", "[]"),
        json("counts", "/counts", "[]"),
        json("split", "/split", "[]"),
        json("density", "/density", "null"),
        json("depth", "/depth", "null"),
        json("supporting", "/supporting", "[]"),
        json("breakpoints", "/breakpoints", "[]"),
        json("capped", "/capped", "false"),
        json("repeat_lengths", "/repeat_lengths", "null"),
        json("ends", "/ends", "null"),
        json("digest", "/digest", "0"),
        json("repeat", "/repeat", "null"),
    ];
}

impl Tabular for Assigned {
    const COLUMNS: &[Column] = &[
        json("locus", "/locus", REQUIRED),
        json("posterior", "/posterior", REQUIRED),
        json("taken_by", "/taken_by", "null"),
        json("copies", "/copies", "[]"),
        json("converged", "/converged", "true"),
        json("shared", "/shared", "[]"),
    ];
}

impl Tabular for Call {
    const COLUMNS: &[Column] = with_allele!(
        "/allele",
        [
            text("id", "/id", "\".\""),
            json("locus", "/locus", REQUIRED),
            text("type", "/class", REQUIRED),
            json("quality", "/quality", REQUIRED),
            json("filters", "/filters", "[]")
        ],
        [
            json("array", "/array", "null"),
            json("breakpoints", "/ridge", "null"),
            json("change_range", "/change_range", "null"),
            json("posterior", "/posterior", "1"),
            json("other_places", "/other_places", "[]"),
            json("somatic_quality", "/somatic_quality", "null"),
            json("is_somatic", "/is_somatic", "false"),
            json("capped", "/capped", "false"),
            json("event", "/event", "null"),
            json("controls", "/controls", "null"),
            json("raw_quality", "/raw_quality", "null"),
            json("segment", "/segment", "null"),
            json("genes", "/genes", "null"),
            json("substituted", "/substituted", "0"),
            json("copy_numbers", "/copy_numbers", "[]"),
            json("findings", "/findings", "null"),
        ]
    );
    const ITEMS: Option<Items> = Some(Items {
        key: "call",
        field: "samples",
        label: "sample",
        columns: &[
            json("ploidy", "/ploidy", REQUIRED),
            json("copies", "/copies", "null"),
            json("genotype_quality", "/quality", "0"),
            json("likelihoods", "/phreds", "[]"),
            json("fragments", "/fragments", "[0,0]"),
            json("split", "/split", "[0,0]"),
            json("fraction", "/fraction", "null"),
            json("depth_ratio", "/depth_ratio", "null"),
        ],
    });
}
