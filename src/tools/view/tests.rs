//! Any record goes through its full table unchanged.
//!
//! The records are made from their types, so a new field is tried as soon as it is added.

use std::fmt::Debug;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::de::value::Error;
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, IntoDeserializer, SeqAccess, VariantAccess, Visitor,
};

use super::full::{Names, columns};
use super::layout::Tabular;
use crate::genome::Dictionary;
use crate::model::scored::Scored;
use crate::model::variant::Candidate;
use crate::workdir::records::{Assigned, Call, LociEntry};

/// A source of random values of any type.
struct Random {
    rng: Pcg64Mcg,
    /// The last whole number of 64 bits. They ascend, so that a stretch ends after it starts.
    position: i64,
}

/// So many more values.
struct Several<'a>(&'a mut Random, usize);

impl<'de> SeqAccess<'de> for Several<'_> {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Error> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        seed.deserialize(&mut *self.0).map(Some)
    }
}

/// The number is that of the variant.
impl<'de> EnumAccess<'de> for Several<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<(T::Value, Self), Error> {
        Ok((seed.deserialize((self.1 as u32).into_deserializer())?, self))
    }
}

impl<'de> VariantAccess<'de> for Several<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value, Error> {
        seed.deserialize(self.0)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(Several(self.0, length))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.tuple_variant(fields.len(), visitor)
    }
}

macro_rules! values {
    ($($method:ident($($argument:ident: $type:ty),*) |$random:ident, $visitor:ident| $body:expr;)*) => {
        $(fn $method<V: Visitor<'de>>(self, $($argument: $type,)* $visitor: V) -> Result<V::Value, Error> {
            let $random = self;
            $body
        })*
    };
}

impl<'de> Deserializer<'de> for &mut Random {
    type Error = Error;

    values! {
        // Every other type is a small whole number. Among those are the ranks of the two contigs.
        deserialize_any() |random, visitor| visitor.visit_u8(random.rng.random_range(0..2));
        deserialize_bool() |random, visitor| visitor.visit_bool(random.rng.random());
        deserialize_i8() |random, visitor| visitor.visit_i8(random.rng.random());
        deserialize_u64() |random, visitor| visitor.visit_u64(random.rng.random());
        deserialize_i64() |random, visitor| {
            random.position += random.rng.random_range(0..50);
            visitor.visit_i64(random.position)
        };
        deserialize_f32() |random, visitor| {
            visitor.visit_f32(Some(f32::from_bits(random.rng.random())).filter(|value| value.is_finite()).unwrap_or(0.1))
        };
        deserialize_string() |random, visitor| {
            let texts = ["DEL1", "12", "null", "TRUE", "=1+1", "\"a", "#a", "a b\\", "é;{"];
            visitor.visit_str(texts[random.rng.random_range(0..texts.len())])
        };
        deserialize_bytes() |random, visitor| visitor.visit_bytes(&b"ACGTNacgt"[random.rng.random_range(0..=9)..]);
        deserialize_option() |random, visitor| if random.rng.random() { visitor.visit_some(random) } else { visitor.visit_none() };
        deserialize_seq() |random, visitor| {
            let length = random.rng.random_range(0..3);
            visitor.visit_seq(Several(random, length))
        };
        deserialize_tuple(length: usize) |random, visitor| visitor.visit_seq(Several(random, length));
        deserialize_struct(_name: &str, fields: &[&str]) |random, visitor| visitor.visit_seq(Several(random, fields.len()));
        deserialize_enum(_name: &str, variants: &[&str]) |random, visitor| {
            let variant = random.rng.random_range(0..variants.len());
            visitor.visit_enum(Several(random, variant))
        };
    }

    serde::forward_to_deserialize_any! {
        i16 i32 u8 u16 u32 f64 char str byte_buf unit unit_struct newtype_struct tuple_struct map identifier ignored_any
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

fn assert_comes_back<T: Tabular + PartialEq + Debug>() {
    let contigs =
        Dictionary::new([("1".into(), 1 << 30), ("HLA-A*01:01\"".into(), 1 << 30)]).unwrap();
    let names = Names { contigs: &contigs, samples: vec!["=a", "b c"] };
    let mut random = Random { rng: Pcg64Mcg::seed_from_u64(7), position: -100 };
    let records: Vec<T> = (0..300).map(|_| T::deserialize(&mut random).unwrap()).collect();
    let rows =
        records.iter().enumerate().flat_map(|(rank, record)| names.rows(rank, record).unwrap());
    let header: Vec<_> = columns::<T>().into_iter().map(String::from).collect();
    let read = names.records::<T>(&header, &Vec::from_iter(rows.enumerate())).unwrap();
    assert_eq!(read.len(), records.len());
    read.iter().zip(&records).for_each(|((_, read), record)| assert_eq!(read, record));
}

#[test]
fn every_kind_of_record_comes_back_from_its_table() {
    assert_comes_back::<Candidate>();
    assert_comes_back::<LociEntry>();
    assert_comes_back::<Scored>();
    assert_comes_back::<Assigned>();
    assert_comes_back::<Call>();
}
