//! The typing lattice of a program: chooses mixes of its modules' versions, and stages a copy for each.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use super::programs::{Program, STRUCTURAL, is_project, sources};
use crate::error::{Error, Result, notify};
use crate::record::Typing;

#[derive(Default)]
pub struct Staged {
    pub modules: Vec<String>,
    pub mixes: Vec<StagedMix>,
}

pub struct StagedMix {
    pub typings: Vec<Typing>,
    pub entry: PathBuf,
    /// The option that erases its untyped modules.
    pub flag: Option<String>,
}

/// If some modules have a structural version, those vary in three ways and the others stay as written. Otherwise every
/// module is typed or erased.
pub fn stage(program: &Program, limit: usize, scratch: &Path) -> Result<Staged> {
    let mut files: Vec<_> = sources(&program.entry)?.into_iter().map(|(path, _)| path).collect();
    let Some(entry) = files.first().cloned() else {
        return Err(Error::new(format!("cannot find the modules of `{}`", program.entry.display())));
    };
    let structural = |file: &PathBuf| file.with_extension(STRUCTURAL);
    let mut modules: Vec<_> = files.iter().filter(|file| structural(file).is_file()).cloned().collect();
    let versions: &[Typing] = if modules.is_empty() {
        modules.extend(files.iter().filter(|file| !is_project(file)).cloned());
        &[Typing::Untyped, Typing::Typed]
    } else {
        for module in &modules {
            files.extend(sources(&structural(module))?.into_iter().skip(1).map(|(path, _)| path));
        }
        &[Typing::Untyped, Typing::Structural, Typing::Nominal]
    };
    let base = entry.ancestors().skip(1).find(|folder| files.iter().all(|file| file.starts_with(folder)));
    let relative = |file: &Path| base.and_then(|base| file.strip_prefix(base).ok()).unwrap_or(file).to_owned();

    let chosen = choose(versions, modules.len(), limit);
    if lattice_size(versions, modules.len()) > limit {
        let (name, all) = (&program.name, format!("{}^{}", versions.len(), modules.len()));
        notify("note", format!("{name} has {all} mixes; measuring a sample of {limit} (see --lattice-limit)"));
    }
    let stage = |(index, typings): (usize, Vec<Typing>)| {
        let copy_of = |file: &Path| scratch.join(format!("mix-{index}")).join(relative(file));
        files.iter().try_for_each(|file| copy(file, &copy_of(file)))?;
        let mut erased = Vec::new();
        for (module, &typing) in modules.iter().zip(&typings) {
            if versions.contains(&Typing::Structural) && typing != Typing::Nominal {
                copy(&structural(module), &copy_of(module))?;
            }
            if typing == Typing::Untyped {
                erased.push(copy_of(module).to_string_lossy().into_owned());
            }
        }
        let flag = (!erased.is_empty()).then(|| format!("--erase-types={}", erased.join(",")));
        Ok(StagedMix { typings, entry: copy_of(&entry), flag })
    };
    let mixes = chosen.into_iter().enumerate().map(stage).collect::<Result<_>>()?;
    Ok(Staged { modules: modules.iter().map(|file| relative(file).to_string_lossy().into_owned()).collect(), mixes })
}

/// The two ends, then others up to `limit`. The seed is fixed, so that runs measure the same mixes.
fn choose(versions: &[Typing], modules: usize, limit: usize) -> BTreeSet<Vec<Typing>> {
    let mut mixes = BTreeSet::from([vec![versions[0]; modules], vec![versions[versions.len() - 1]; modules]]);
    let mut random = fastrand::Rng::with_seed(0);
    while mixes.len() < limit.min(lattice_size(versions, modules)) {
        mixes.insert((0..modules).map(|_| versions[random.usize(..versions.len())]).collect());
    }
    mixes
}

fn lattice_size(versions: &[Typing], modules: usize) -> usize {
    versions.len().saturating_pow(modules as u32)
}

/// Not `fs::copy`, which would keep a file read-only.
fn copy(from: &Path, to: &Path) -> Result<()> {
    let bytes = fs::read(from).map_err(Error::at("read", from))?;
    fs::create_dir_all(to.parent().unwrap_or(to)).and_then(|()| fs::write(to, bytes)).map_err(Error::at("write", to))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_lattices_are_whole_and_large_ones_keep_their_ends() {
        assert_eq!(choose(&[Typing::Untyped, Typing::Structural, Typing::Nominal], 3, 32).len(), 27);
        let sample = choose(&[Typing::Untyped, Typing::Typed], 100, 32);
        assert_eq!(sample.len(), 32);
        assert!(sample.contains(&vec![Typing::Untyped; 100]) && sample.contains(&vec![Typing::Typed; 100]));
    }
}
