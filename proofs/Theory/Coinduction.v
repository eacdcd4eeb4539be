(** Parameterised greatest fixed points, in any complete prelattice. *)

(** Meets and a top element follow from [sup]; nothing here needs them. *)
Record prelattice := {
  carrier :> Type;
  below : carrier -> carrier -> Prop;
  bottom : carrier;
  join : carrier -> carrier -> carrier;
  sup : (carrier -> Prop) -> carrier;
  below_refl : forall x, below x x;
  below_trans : forall x y z, below x y -> below y z -> below x z;
  bottom_least : forall x, below bottom x;
  join_left : forall x y, below x (join x y);
  join_right : forall x y, below y (join x y);
  join_least : forall x y z, below x z -> below y z -> below (join x y) z;
  sup_upper : forall (P : carrier -> Prop) x, P x -> below x (sup P);
  sup_least : forall (P : carrier -> Prop) z, (forall x, P x -> below x z) -> below (sup P) z
}.
Arguments below {_}.
Arguments bottom {_}.
Arguments join {_}.
Arguments sup {_}.

Section FixedPoints.
  Context {X : prelattice}.
  Implicit Types (x y z : X) (f : X -> X).

  Definition equivalent x y := below x y /\ below y x.
  Definition monotone f := forall x y, below x y -> below (f x) (f y).
  Definition gfp f : X := sup (fun y => below y (f y)).
  Definition G f x : X := gfp (fun y => f (join x y)).

  Lemma gfp_greatest f y : below y (f y) -> below y (gfp f).
  Proof. apply (sup_upper X (fun y => below y (f y))). Qed.

  Lemma gfp_unfold f : monotone f -> below (gfp f) (f (gfp f)).
  Proof.
    intros Hf. apply sup_least. intros y Hy.
    eapply below_trans; [exact Hy | apply Hf, gfp_greatest, Hy].
  Qed.

  Lemma gfp_fold f : monotone f -> below (f (gfp f)) (gfp f).
  Proof. intros Hf. apply gfp_greatest, Hf, gfp_unfold, Hf. Qed.

  Lemma gfp_monotone f g : (forall x, below (f x) (g x)) -> below (gfp f) (gfp g).
  Proof.
    intros H. apply sup_least. intros y Hy. apply gfp_greatest. eapply below_trans; eauto.
  Qed.

  Lemma below_join_left x y z : below x y -> below x (join y z).
  Proof. eauto using below_trans, join_left. Qed.

  Lemma below_join_right x y z : below x z -> below x (join y z).
  Proof. eauto using below_trans, join_right. Qed.

  Local Hint Resolve below_refl bottom_least join_least below_join_left below_join_right : core.

  Variable f : X -> X.
  Hypothesis f_monotone : monotone f.

  Lemma G_monotone : monotone (G f).
  Proof. intros x y H. apply gfp_monotone. auto. Qed.

  Lemma initialize : equivalent (gfp f) (G f bottom).
  Proof. split; apply gfp_monotone; auto. Qed.

  Lemma unfold x : equivalent (G f x) (f (join x (G f x))).
  Proof.
    assert (H : monotone (fun y => f (join x y))) by (intros y z H; auto).
    split; [apply (gfp_unfold _ H) | apply (gfp_fold _ H)].
  Qed.

  Lemma accumulate x y : below y (G f x) <-> below y (G f (join x y)).
  Proof.
    split; intros H; (eapply below_trans; [exact H|]).
    - apply G_monotone. auto.
    - apply gfp_greatest. eapply below_trans; [apply unfold|]. apply f_monotone. auto.
  Qed.

  Corollary coinduction x y :
    (forall z, below x z -> below y z -> below y (G f z)) -> below y (G f x).
  Proof. intros H. apply accumulate. auto. Qed.
End FixedPoints.

Definition relations (A B : Type) : prelattice.
Proof.
  refine {|
    carrier := A -> B -> Prop;
    below r s := forall a b, r a b -> s a b;
    bottom _ _ := False;
    join r s a b := r a b \/ s a b;
    sup P a b := exists r, P r /\ r a b
  |}; firstorder.
Defined.
