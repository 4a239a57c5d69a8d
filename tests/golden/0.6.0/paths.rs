//! The public Rust paths that 0.6.0 added, with their types. This file must keep compiling as it is.

use svpipe::simulate;

const _: fn(&simulate::Options) -> &Vec<[u8; 2]> = |options| &options.karyotype;
const _: fn(&simulate::Options) -> (f64, bool) = |options| (options.purity, options.capture);
