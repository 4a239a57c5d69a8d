//! Values to bytes and back. No other module knows which crate does it.

use anyhow::{Result, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most bytes that one block may hold, and so the most that decoding one may ask for.
pub(super) const MAX_DECODED_BYTES: usize = 1 << 30;

fn config() -> impl bincode::config::Config {
    bincode::config::standard().with_limit::<MAX_DECODED_BYTES>()
}

/// Appends a value to `bytes`.
pub(crate) fn encode(value: &impl Serialize, bytes: &mut Vec<u8>) -> Result<()> {
    bincode::serde::encode_into_std_write(value, bytes, config())?;
    Ok(())
}

/// Identifies a value by its encoding.
pub(crate) fn digest(value: &impl Serialize) -> Result<u64> {
    let mut bytes = Vec::new();
    encode(value, &mut bytes)?;
    Ok(xxhash_rust::xxh3::xxh3_64(&bytes))
}

/// Takes one value off the front of `bytes`.
pub(crate) fn decode_next<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T> {
    let (value, used) = bincode::serde::decode_from_slice(bytes, config())?;
    *bytes = &bytes[used..];
    Ok(value)
}

/// The one value that `bytes` holds.
pub(crate) fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T> {
    let value = decode_next(&mut bytes)?;
    ensure!(bytes.is_empty(), "{} bytes are left over", bytes.len());
    Ok(value)
}
