//! The calls that a new user meets first compile with one import and no annotations, and give the right answers.

use orthofactor::*;

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(x, y)| (x - y).abs() < 1e-13), "{found:?} is not {expected:?}");
}

#[test]
fn cholesky_reads_as_documented() -> Result<()> {
    let a = [[4.0, 2.0], [2.0, 5.0]];
    let (u, v) = ([[1.0, 0.5], [2.0, -1.0]], [[0.5], [1.0]]);
    let (x, b, j, column) = ([1.0, 3.0], [8.0, 12.0], 1, [1.0, 9.0, 2.0]);

    let mut chol = Cholesky::new(&a)?;
    chol.update(&x)?;
    chol.downdate(&x)?;
    chol.update_block(&u)?;
    chol.downdate_block(&v)?;
    chol.modify(&v, &u)?;
    chol.insert(j, &column)?;
    chol.remove(j)?;
    let l: MatRef<_> = chol.lower();
    let w: Vec<_> = chol.solve(&b)?;

    assert_near(l.to_mat().as_slice(), &[2.0, 1.0, 0.0, 2.0]);
    assert_near(&w, &[1.0, 2.0]);
    assert_near(&[chol.log_det()], &[16.0_f64.ln()]);
    assert_eq!(Cholesky::from_lower(&l.to_mat())?, Cholesky::from_upper(l.transpose())?);
    assert_eq!(Cholesky::<f64>::zeros(2)?.dim(), chol.dim());
    Ok(())
}

#[test]
fn qr_reads_as_documented() -> Result<()> {
    let (a, b) = ([[3.0], [4.0]], [10.0, 5.0]);

    let qr = Qr::new(&a)?;
    let (q, r): (Mat<_>, Mat<_>) = (qr.q(), qr.r());
    let w: Vec<_> = qr.solve(&b)?;

    assert_near(&[q[(0, 0)], q[(1, 0)], r[(0, 0)], w[0]], &[0.6, 0.8, 5.0, 2.0]);
    Ok(())
}

#[test]
fn updatable_qr_reads_as_documented() -> Result<()> {
    let (a, rows, cols, u, v) = ([[1.0], [2.0]], [[3.0]], [[7.0], [8.0]], [[-4.0], [-4.0]], [[1.0]]);
    let (i, j) = (0, 1);

    let mut qr = UpdatableQr::thin(&a)?;
    qr.insert_rows(i, &rows)?;
    qr.remove_rows(i..j)?;
    qr.insert_cols(j, &cols)?;
    qr.remove_cols(i..j)?;
    qr.update(&u, &v)?;
    let (q, r): (MatRef<_>, MatRef<_>) = (qr.q(), qr.r());

    assert_near(&[q[(0, 0)], q[(1, 0)], r[(0, 0)]], &[0.6, 0.8, 5.0]);
    Ok(())
}

#[test]
fn adaptive_filters_read_as_documented() -> Result<()> {
    let (input, desired, inputs, desireds, mut errors) = (1.0, 2.0, [0.0; 3], [0.0; 3], [1.0; 3]);
    let row = [0.0; 32];

    let settings = adaptive::Settings::new(32).forgetting(0.999).prior(0.01);
    let mut rls = QrdRls::new(settings)?;
    let first = rls.step(input, desired)?;
    rls.process(&inputs, &desireds, &mut errors)?;
    let second = rls.update(&row, desired)?;
    let w: Vec<_> = rls.weights();
    let mut lattice: Box<dyn AdaptiveFilter<_>> = Box::new(Lattice::new(settings)?);

    assert_near(
        &[first, second, errors[2], w[0], lattice.step(input, desired)?],
        &[2.0, 2.0, 0.0, 2.0 / 1.00999, 2.0],
    );
    Ok(())
}

#[test]
fn least_squares_reads_as_documented() -> Result<()> {
    let (a, b) = ([[1.0, -1.0], [1.0, 0.0], [1.0, 1.0]], [2.0, 1.0, 6.0]);
    let (n, len, row, y) = (2, 3, [1.0, 2.0], 5.0);
    let other = LeastSquares::new(n)?;

    let batch: Fit<_> = least_squares::solve(&a, &b)?;
    let mut ls = LeastSquares::new(n)?;
    ls.add(&row, y)?;
    ls.add_rows(&a, &b)?;
    ls.remove(&row, y)?;
    ls.merge(&other)?;
    let mut window = SlidingWindow::new(n, len)?;
    window.push(&row, y)?;
    for (row, y) in a.into_iter().zip(b) {
        window.push(&row, y)?;
    }

    for fit in [batch, ls.fit()?, window.fit()?] {
        let (w, rss, se): (&[_], _, Vec<_>) =
            (fit.coefficients(), fit.residual_sum_of_squares(), fit.standard_errors()?);
        assert_near(w, &[3.0, 2.0]);
        assert_near(&[rss, se[0], se[1]], &[6.0, 2.0_f64.sqrt(), 3.0_f64.sqrt()]);
    }
    Ok(())
}

/// Holds at compile time.
const _: () = {
    const fn is_plain_data<T: Clone + std::fmt::Debug + Send + Sync>() {}
    is_plain_data::<(Cholesky<f32>, cholesky::Workspace<f32>, Qr<f64>, qr::Workspace<f64>)>();
    is_plain_data::<(LeastSquares<Complex<f32>>, SlidingWindow<Complex<f64>>, Fit<f64>)>();
};

#[test]
fn kalman_and_smoothing() -> Result<()> {
    let (f, h, x0, z) = ([[1.0, 1.0], [0.0, 1.0]], Mat::identity(2), [0.0, 0.0], [1.0, 2.0]);
    let p0 = Covariance::new(&[[4.0, 2.0], [2.0, 3.0]])?;
    let q = Covariance::new(&[[0.25, 0.5], [0.5, 1.0]])?;
    let r = Covariance::from_variances(&[4.0, 9.0])?;
    let mut kf = KalmanFilter::new(&x0, &p0)?;
    kf.predict(&Linear::new(&f, &q))?;
    assert_near(kf.covariance().as_slice(), &[11.25, 5.5, 5.5, 4.0]);
    let would = kf.innovation(&Linear::new(&h, &r), &z)?;
    let seen: Innovation<_> = kf.update(&Linear::new(&h, &r), &z)?;
    assert_near(&[seen.distance_squared(), would.distance_squared()], &[52.0 / 168.0; 2]);
    kf.update_partial(&Linear::new(&h, &r), &[None, Some(5.0)])?;
    let (x, p): (&[_], Mat<_>) = (kf.mean(), kf.covariance());

    let mut run = Smoother::new(kf.clone());
    run.predict(&Linear::new(&f, &q).offset(&z))?;
    let path: Vec<Gaussian<_>> = run.smooth()?;
    assert_near(path[0].mean(), x);
    assert_near(path[0].covariance().as_slice(), p.as_slice());
    Ok(())
}

#[test]
fn nonlinear_models() -> Result<()> {
    let (n, x0, z) = (3, [1.0, 1.0, 7.0], [1.0]);
    let (p0, r) = (Covariance::from_variances(&[1e-14; 3])?, Covariance::from_variances(&[1.0])?);
    let (q, mut kf) = (p0.clone(), KalmanFilter::new(&x0, &p0)?.angles(&[2])?);
    let rule = Rule::unscented(n)?;
    kf.predict(&SigmaPoint::new(&rule, |x, y| y.copy_from_slice(x), &q))?;
    kf.update(&SigmaPoint::new(&rule, |x, y| y[0] = f64::atan2(x[1], x[0]), &r).angles(&[0]), &z)?;
    kf.update(&Extended::new(|x, y| y[0] = x[0] * x[0], |x, mut j| j[(0, 0)] = 2.0 * x[0], &r), &z)?;
    assert_near(kf.mean(), &[1.0, 1.0, 7.0 - std::f64::consts::TAU]);
    Ok(())
}
