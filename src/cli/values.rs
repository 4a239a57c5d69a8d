//! Checked values for options, as in `#[arg(long, value_parser = cli::within(0.0..=1.0))]`.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// A parser of numbers in a range.
pub(crate) fn within<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let value = text.parse().ok().filter(|value| range.contains(value));
        value.ok_or_else(|| {
            format!("give {} from {} to {}", noun::<T>(), range.start(), range.end())
        })
    }
}

/// A parser of finite numbers with a lower bound.
pub(crate) fn at_least<T>(least: T) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let is_finite = text.parse().is_ok_and(f64::is_finite);
        let value = text.parse().ok().filter(|value| is_finite && *value >= least);
        value.ok_or_else(|| format!("give {} of at least {least}", noun::<T>()))
    }
}

/// Parses a share or a probability.
pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    within(0.0..=1.0)(text)
}

fn noun<T: FromStr>() -> &'static str {
    if "0.5".parse::<T>().is_ok() { "a number" } else { "a whole number" }
}

/// The options that an empty command line gives, so that `Default` cannot drift from `--help`.
pub(crate) fn defaults<Options: clap::Args>() -> Options {
    defaults_with([])
}

/// The defaults of options that have required `flags`.
pub(crate) fn defaults_with<Options: clap::Args>(
    flags: impl IntoIterator<Item = &'static str>,
) -> Options {
    Options::augment_args(clap::Command::new("defaults"))
        .try_get_matches_from(["defaults"].into_iter().chain(flags))
        .and_then(|matches| Options::from_arg_matches(&matches))
        .expect("every option has a valid default")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_outside_its_range_is_refused_with_the_range() {
        assert_eq!(within(1..=60u8)("60"), Ok(60));
        assert_eq!(within(1..=60u8)("61").unwrap_err(), "give a whole number from 1 to 60");
        assert_eq!(at_least(0.5)("0.4").unwrap_err(), "give a number of at least 0.5");
    }

    #[test]
    fn only_finite_numbers_are_taken() {
        for text in ["NaN", "inf", "1e999", "", "many"] {
            assert!(fraction(text).is_err() && at_least(0.0)(text).is_err(), "{text}");
        }
    }
}
