//! Stores a sequence in one piece. The bytes are those of a list, which serde would take one by one.
//! In JSON it is a string.

use serde::de::{Deserializer, Error, Visitor};
use serde::ser::Serializer;

pub(crate) fn serialize<S: Serializer>(bases: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    match serializer.is_human_readable() {
        true => serializer.serialize_str(&String::from_utf8_lossy(bases)),
        false => serializer.serialize_bytes(bases),
    }
}

pub(crate) fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    struct Bases;

    impl Visitor<'_> for Bases {
        type Value = Vec<u8>;

        fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
            formatter.write_str("bases")
        }

        fn visit_str<E: Error>(self, bases: &str) -> Result<Vec<u8>, E> {
            let is_sound = bases.bytes().all(|base| b"ACGTNacgtn".contains(&base));
            is_sound
                .then(|| bases.into())
                .ok_or_else(|| E::custom("a sequence holds only A, C, G, T and N"))
        }

        fn visit_bytes<E: Error>(self, bases: &[u8]) -> Result<Vec<u8>, E> {
            Ok(bases.to_vec())
        }
    }
    match deserializer.is_human_readable() {
        true => deserializer.deserialize_str(Bases),
        false => deserializer.deserialize_bytes(Bases),
    }
}
