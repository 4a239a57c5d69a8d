//! Stores a sequence in one piece. The bytes are those of a list, which serde would take one by one.

use serde::de::{Deserializer, Error, Visitor};
use serde::ser::Serializer;

pub(super) fn serialize<S: Serializer>(bases: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bases)
}

pub(super) fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    struct Bases;

    impl Visitor<'_> for Bases {
        type Value = Vec<u8>;

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("bases")
        }

        fn visit_bytes<E: Error>(self, bases: &[u8]) -> Result<Vec<u8>, E> {
            Ok(bases.to_vec())
        }
    }
    deserializer.deserialize_bytes(Bases)
}
