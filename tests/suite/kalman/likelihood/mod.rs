//! Derivatives of factorizations, the differentiated filters, and fits.

mod factorizations;
mod filters;
mod fits;
