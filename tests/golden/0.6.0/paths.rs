//! The public Rust paths that 0.6.0 added, with their types. This file must keep compiling as it is.

use svpipe::simulate;

const _: fn(&simulate::Options) -> (&Vec<[u8; 2]>, f64, bool) =
    |options| (&options.karyotype, options.purity, options.capture);
