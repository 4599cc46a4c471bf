//! OpenBLAS, qrupdate and SLICOT. They are loaded at run time, so that this package builds without them.

use std::ffi::{CStr, c_char};
use std::sync::LazyLock;

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};

static OPENBLAS: LazyLock<Library> = LazyLock::new(|| load("PEERS_OPENBLAS"));

/// OpenBLAS under the plain names. Whichever library is loaded first provides a name to the later ones.
static FORWARD: LazyLock<Library> = LazyLock::new(|| load("PEERS_FORWARD"));

static QRUPDATE: LazyLock<Library> = LazyLock::new(|| load_on_openblas("PEERS_QRUPDATE"));

static SLICOT: LazyLock<Library> = LazyLock::new(|| load_on_openblas("PEERS_SLICOT"));

fn load(variable: &str) -> Library {
    let path =
        std::env::var(variable).unwrap_or_else(|_| panic!("{variable} is unset: use benches/peers/run"));
    // SAFETY: these are numerical libraries, whose initialisers ask nothing of the caller.
    unsafe { Library::open(Some(&path), RTLD_NOW | RTLD_GLOBAL) }.unwrap_or_else(|error| panic!("{error}"))
}

/// Loads a Fortran library so that its BLAS and LAPACK calls reach OpenBLAS.
fn load_on_openblas(variable: &str) -> Library {
    LazyLock::force(&FORWARD);
    let library = load(variable);
    // SAFETY: only the addresses are used.
    let (bound, fast): (*const (), *const ()) =
        unsafe { (find(&Library::this(), "drot_"), openblas("drot")) };
    assert_eq!(bound, fast, "{variable} would run on another BLAS");
    library
}

/// # Safety
/// `F` is the type of the symbol.
unsafe fn find<F: Copy>(library: &Library, symbol: &str) -> F {
    // SAFETY: the caller vouches for the type, and no library is ever unloaded.
    *unsafe { library.get::<F>(symbol.as_bytes()) }.unwrap_or_else(|error| panic!("{error}"))
}

/// A BLAS or LAPACK routine, such as `"dgeqrf"`.
///
/// # Safety
/// `F` is the routine's type, with 32-bit integers.
pub unsafe fn openblas<F: Copy>(routine: &str) -> F {
    // SAFETY: the caller vouches for the type.
    unsafe { find(&OPENBLAS, &format!("scipy_{routine}_")) }
}

/// A routine of qrupdate, such as `"dch1up"`.
///
/// # Safety
/// `F` is the routine's type, with 32-bit integers.
pub unsafe fn qrupdate<F: Copy>(routine: &str) -> F {
    // SAFETY: the caller vouches for the type.
    unsafe { find(&QRUPDATE, &format!("{routine}_")) }
}

/// A routine of SLICOT, such as `"fd01ad"`.
///
/// # Safety
/// `F` is the routine's type, with 32-bit integers.
pub unsafe fn slicot<F: Copy>(routine: &str) -> F {
    // SAFETY: the caller vouches for the type.
    unsafe { find(&SLICOT, &format!("{routine}_")) }
}

/// OpenBLAS's version, and the kernels that it chose for this processor.
pub fn openblas_version() -> String {
    // SAFETY: the function takes nothing, and returns a static C string.
    unsafe {
        let config: unsafe extern "C" fn() -> *const c_char = find(&OPENBLAS, "scipy_openblas_get_config");
        CStr::from_ptr(config()).to_string_lossy().into_owned()
    }
}

/// A size as a Fortran integer.
pub fn int(n: usize) -> i32 {
    n.try_into().expect("a size fits in 32 bits")
}

/// A routine's name with LAPACK's letter for the scalar type.
pub fn typed<T: orthofactor::Scalar>(routine: &str) -> String {
    let letter = [["s", "d"], ["c", "z"]][usize::from(T::IS_COMPLEX)][usize::from(size_of::<T::Real>() == 8)];
    format!("{letter}{routine}")
}
