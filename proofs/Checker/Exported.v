(** What an exported run needs. *)
From Lockstep Require Export ExposureProof.

(** The constructors of terms with their language given, which Coq reads several times faster. *)
Notation Let := (@Let int32).
Notation Extern := (@Extern int32).
Notation If := (@If int32).
Notation Return := (@Return int32).
Notation Fun := (@Fun int32).
Notation App := (@App int32).
Notation Define := (@Define (@term int32)).

Definition Int (z : Z) := Const (wrap z).
Definition OperandInt (z : Z) := OperandConst (wrap z).
Definition Name (x y : var) := (x, y).

(** Proves a run's theorem by running the checker on the witness [w], once, in Coq's kernel. *)
Ltac run_checker w :=
  lazymatch goal with
  | |- related_in_every_context _ _ _ => apply (validate_exposed_sound w)
  | _ => apply (validate_sound w)
  end;
  vm_cast_no_check (eq_refl true).
