//! `sv-mcmc`: gives each ambiguous fragment to at most one event.

mod methods;
