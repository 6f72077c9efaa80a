//! Public object types that are built from others, and give no access to their parts.

use super::{gc::Gc, handle::Ref, object::Object};

/// # Safety
///
/// In the heap it is an `Inner` in all but its type's name. Use [`opaque!`].
pub(crate) unsafe trait Opaque: Object {
    type Inner: Object;
}

#[inline(always)]
pub(crate) fn open<T: Opaque>(object: Gc<'_, T>) -> Gc<'_, T::Inner> {
    // SAFETY: the two have one layout.
    unsafe { object.cast() }
}

#[inline(always)]
pub(crate) fn open_ref<T: Opaque>(root: &Ref<T>) -> &Ref<T::Inner> {
    // SAFETY: as in `open`, and a `Ref` is transparent.
    unsafe { &*core::ptr::from_ref(root).cast() }
}

/// Makes a tuple struct an object, whose first field is all that there is of it. If `head` names
/// the inner type's head, programs can read and write those fields.
macro_rules! opaque {
    (impl[$($parameters:tt)*] $outer:ty => $inner:ty) => {
        opaque!(impl[$($parameters)*] $outer => $inner, head = ());
    };
    (impl[$($parameters:tt)*] $outer:ty => $inner:ty, head = $head:ty) => {
        const _: () = {
            use $crate::{
                api::{
                    heap::mutator::Mutator,
                    objects::{handle::Spare, object::Object, opaque::Opaque},
                },
                heap::{addr::Addr, locals::ThreadLocals, shape::Shape},
            };

            // SAFETY: the shape and the contents are the inner type's.
            unsafe impl<$($parameters)*> Opaque for $outer {
                type Inner = $inner;
            }

            impl<$($parameters)*> Object for $outer {
                type Head = $head;
                const SHAPE: &'static Shape = &<$inner as Object>::SHAPE.renamed::<Self>();
                const HEAD_AT: u32 = <$inner as Object>::HEAD_AT;

                #[inline(always)]
                fn belongs_to(&self, mutator: &Mutator) -> bool {
                    Object::belongs_to(&self.0, mutator)
                }

                #[inline(always)]
                fn extent(&self) -> Option<u32> {
                    self.0.extent()
                }

                #[inline(always)]
                fn write(self, locals: &ThreadLocals, at: Addr) -> Spare {
                    Object::write(self.0, locals, at)
                }
            }
        };
    };
}

pub(crate) use opaque;
