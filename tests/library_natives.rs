//! The library's `native` declarations and the VM's bodies for them are the same set.

use std::collections::BTreeSet;

use nomvm_bytecode::Body;

#[test]
fn each_native_declaration_has_a_body_and_each_body_a_declaration() {
    let (compiler, unit) = nomvm_library::load();
    let declared = unit.functions.iter().filter_map(|function| match function.body {
        Body::Native(key) => Some(compiler.types().text(key)),
        Body::Code(_) => None,
    });
    let (declared, implemented): (BTreeSet<&str>, BTreeSet<&str>) =
        (declared.collect(), nomvm_vm::natives::keys().collect());
    let unmatched: Vec<_> = declared.symmetric_difference(&implemented).collect();
    assert!(unmatched.is_empty(), "{unmatched:?}");
}
