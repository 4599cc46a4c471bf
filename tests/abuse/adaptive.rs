//! Adaptive filters and their banks.

use orthofactor::adaptive::*;
use orthofactor::{Error, Result, Scalar};

use crate::driver::{Faults, finite, show};
use crate::input::{Input, real};

families!(filters, extreme_cycles);

fn settings<T: Scalar>(g: &mut Input<T>) -> Settings {
    let plain = Settings::new(g.n).forgetting(g.pick(&[0.5, 0.9, 0.99, 1.0]));
    let any = g.pick(&[0.0, -1.0, f64::NAN, f64::INFINITY, 1e-320, 1e-30, 1e30, 1e300, 0.5]);
    let odd = g.pick(&[plain.forgetting(any), plain.prior(any), plain.floor(any), plain.relative_floor(any)]);
    g.pick(&[plain, plain, plain.lagged_prior(), plain.unguarded(), odd])
}

type Maker<F> = (&'static str, fn(Settings) -> Result<Box<F>>);

fn makers<T: Scalar>() -> (Vec<Maker<dyn Regressor<T>>>, Vec<Maker<dyn AdaptiveFilter<T>>>) {
    macro_rules! list {
        ($($rows:ident),*; $($line:ident),*) => {(
            vec![$((stringify!($rows), |s| Ok(Box::new($rows::<T>::new(s)?)))),*],
            vec![$((stringify!($rows), |s| Ok(Box::new($rows::<T>::new(s)?))),)* $((stringify!($line), |s| Ok(Box::new($line::<T>::new(s)?)))),*],
        )};
    }
    list!(QrdRls, InverseQrdRls, HouseholderRls, GentlemanRls, WindowRls, ConventionalRls, ScaledRls,
        ExtendedGivensRls, StarRls, TransformQrLs, TransformLms, ApproximateQrLs, Nlms, QrLms;
        Lattice, FastInverseQr, GivensLattice, ScaledLattice, RampedLattice, InterpolationRls)
}

/// Keeps apart the faults of filters that share their calls.
fn labelled(faults: &mut Faults, label: &str, body: impl FnOnce(&mut Faults)) {
    let mut own = Faults::new();
    body(&mut own);
    faults.extend(own.into_iter().map(|(fault, example)| (format!("{label}, {fault}"), example)));
}

fn filters<T: Scalar>(faults: &mut Faults) {
    let (regressors, filters) = makers::<T>();
    for (name, new) in regressors {
        labelled(faults, name, |faults| {
            abuse!(faults, |g, n, k| new(settings(g))?, |s| [
                s.update(&g.v(n), g.x())?,
                s.predict_row(&g.v(n))?
            ]);
        });
    }
    for (name, new) in filters {
        labelled(faults, name, |faults| {
            abuse!(faults, |g, n, k| new(settings(g))?, |s| [
                s.step(g.x(), g.x())?,
                {
                    let mut e = vec![T::ZERO; g.len(4 * k)];
                    s.process(&g.v(4 * k), &g.v(4 * k), &mut e).map(|()| e)?
                },
                (s.predict(g.x())?, s.posterior_error()),
                s.filter(g.x())?,
                {
                    let mut w = g.v(n);
                    s.weights_into(&mut w).map(|()| w)?
                },
            ]);
        });
    }
    abuse!(faults, |g, n, k| Interpolator::<T>::new(settings(g), g.index(n))?, |s| [s.step(g.x())?]);
    abuse!(faults, |g, n, k| MultichannelLattice::<T>::new(&[g.len(n), k], settings(g))?, |s| [
        s.step(&g.v(2), g.x())?,
        s.predict(&g.v(2))?,
        s.filter(&g.v(2))?,
    ]);
    abuse!(faults, |g, n, k| BlockRls::<T>::new(settings(g))?, |s| [
        s.step(&g.v(k), &g.v(k), &mut g.v(k))?,
        s.update(&g.m(k, n), &g.v(k), &mut g.v(k))?,
        s.filter(&g.v(k), &mut g.v(k))?,
    ]);
    abuse!(faults, |g, n, k| QrdRlsBank::<T>::new(3 * k, settings(g))?, |s| [
        s.step(&g.v(3 * k), &g.v(3 * k), &mut g.v(3 * k))?,
        s.update(&g.m(3 * k, n), &g.v(3 * k), &mut g.v(3 * k))?,
        s.weights(g.index(3 * k))?,
        s.reset_filter(g.index(3 * k))?,
    ]);
    abuse!(faults, |g, n, k| LatticeBank::<T>::new(3 * k, settings(g))?, |s| [
        s.step(&g.v(3 * k), &g.v(3 * k), &mut g.v(3 * k))?,
        s.weights(g.index(3 * k))?,
        s.reset_filter(g.index(3 * k))?,
    ]);
}

/// Samples that are each allowed, but span the whole range. A filter stays finite or says that it broke down, and a
/// reset mends it.
fn extreme_cycles<T: Scalar>(faults: &mut Faults) {
    let cycle = if size_of::<T::Real>() == 8 { [1.0, 1e148, 1e-320, 0.0] } else { [1.0, 1e14, 1e-42, 0.0] };
    let inputs: Vec<_> = (0..40).map(|t| T::from_real(real::<T>(cycle[t % 4]))).collect();
    for (name, new) in makers::<T>().1 {
        for block in [1, 20] {
            let mut filter = new(Settings::new(3).forgetting(0.5)).unwrap();
            let fresh = show(&filter);
            for x in inputs.chunks(block) {
                match filter.process(x, &vec![T::ONE; block], &mut vec![T::ZERO; block]) {
                    Ok(()) if !finite(&show(&filter)) => {
                        faults.entry(format!("{name}: state not finite")).or_insert(show(&filter));
                    }
                    Err(Error::Breakdown) => break,
                    _ => (),
                }
            }
            filter.reset();
            if show(&filter) != fresh {
                faults.insert(format!("{name}: reset leaves a trace"), show(&filter));
            }
        }
    }
}
