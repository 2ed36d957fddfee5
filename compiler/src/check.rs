pub fn check<'a>(
    _: &mut crate::declare::Declarations<'a>,
    _: &[crate::declare::Task<'a>],
    _: &mut Vec<nomvm_syntax::Diagnostic>,
) -> Vec<crate::tree::Body> {
    Vec::new()
}
