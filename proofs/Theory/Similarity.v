(** Similarity and bisimilarity: by rules, and as a parameterised greatest fixed point.

    The two sides may be different systems, so that IL/F can be related to IL/I. *)
From Coq Require Import Setoid.
From Lockstep Require Export Coinduction Idrs.

Inductive relation := Bisim | Sim.

Section Similarity.
  Context {event value : Type} (A B : idrs event value).
  Implicit Types (p : relation) (r : A -> B -> Prop) (a : A) (b : B).

  (** Each transition of either state is matched by the other, with successors in [r]. *)
  Definition matched r a b :=
    (forall l a', step A a l a' -> exists b', step B b l b' /\ r a' b') /\
    (forall l b', step B b l b' -> exists a', step A a l a' /\ r a' b').

  CoInductive related p : A -> B -> Prop :=
  | BisimSilent a b a' b' : plus A a a' -> plus B b b' -> related p a' b' -> related p a b
  | BisimTerm a b w : terminates A a w -> terminates B b w -> related p a b
  | BisimExtern a b a' b' :
      star A a a' -> star B b b' -> ready A a' -> ready B b' ->
      (forall l a'', step A a' l a'' -> exists b'', step B b' l b'' /\ related p a'' b'') ->
      (forall l b'', step B b' l b'' -> exists a'', step A a' l a'' /\ related p a'' b'') ->
      related p a b
  | SimError a b : p = Sim -> terminates A a None -> related p a b.

  (** The generating function. *)
  Inductive generate p r a b : Prop :=
  | GenerateSilent a' b' : plus A a a' -> plus B b b' -> r a' b' -> generate p r a b
  | GenerateTerm w : terminates A a w -> terminates B b w -> generate p r a b
  | GenerateExtern a' b' :
      star A a a' -> star B b b' -> ready A a' -> ready B b' -> matched r a' b' -> generate p r a b
  | GenerateError : p = Sim -> terminates A a None -> generate p r a b.

  (** Related, with the pairs in [r] assumed to be so after a step on both sides. *)
  Definition sim p r : A -> B -> Prop := G (X := relations A B) (generate p) r.
  Definition nothing a b := False.
  Definition sim_or p r a b := r a b \/ sim p r a b.

  Lemma matched_monotone r r' a b : (forall a b, r a b -> r' a b) -> matched r a b -> matched r' a b.
  Proof.
    intros H [Forth Back]. split; intros l c Hc.
    - destruct (Forth _ _ Hc) as (? & ? & ?). eauto.
    - destruct (Back _ _ Hc) as (? & ? & ?). eauto.
  Qed.

  Lemma generate_monotone p : monotone (X := relations A B) (generate p).
  Proof. intros r r' H a b []; eauto using generate, matched_monotone. Qed.

  Lemma sim_unfold p r a b : sim p r a b -> generate p (sim_or p r) a b.
  Proof. apply (unfold _ (generate_monotone p) r). Qed.

  Lemma sim_fold p r a b : generate p (sim_or p r) a b -> sim p r a b.
  Proof. apply (unfold _ (generate_monotone p) r). Qed.

  Lemma sim_monotone p r r' a b : (forall a b, r a b -> r' a b) -> sim p r a b -> sim p r' a b.
  Proof. intros H. apply (G_monotone _ (generate_monotone p) r r' H). Qed.

  Lemma sim_coinduction p r (R : A -> B -> Prop) :
    (forall r', (forall a b, r a b -> r' a b) -> (forall a b, R a b -> r' a b) ->
                forall a b, R a b -> sim p r' a b) ->
    forall a b, R a b -> sim p r a b.
  Proof. apply (coinduction _ (generate_monotone p) r R). Qed.

  Lemma related_unfold p a b : related p a b -> generate p (related p) a b.
  Proof. destruct 1; eauto using generate. eapply GenerateExtern; eauto. now split. Qed.

  Lemma related_coinduction p (R : A -> B -> Prop) :
    (forall a b, R a b -> generate p R a b) -> forall a b, R a b -> related p a b.
  Proof.
    intros H. cofix again. intros a b Hab.
    destruct (H _ _ Hab) as [a' b' Ha Hb Hr | w Ha Hb | a' b' Ha Hb Ra Rb [Forth Back] | Hp Ha].
    - exact (BisimSilent p a b a' b' Ha Hb (again _ _ Hr)).
    - exact (BisimTerm p a b w Ha Hb).
    - apply (BisimExtern p a b a' b' Ha Hb Ra Rb); intros l c Hc.
      + destruct (Forth _ _ Hc) as (d & Hd & Hr). exists d. split; [exact Hd | exact (again _ _ Hr)].
      + destruct (Back _ _ Hc) as (d & Hd & Hr). exists d. split; [exact Hd | exact (again _ _ Hr)].
    - exact (SimError p a b Hp Ha).
  Qed.

  Theorem related_iff_sim p a b : related p a b <-> sim p nothing a b.
  Proof.
    split.
    - intros H. apply (initialize _ (generate_monotone p)).
      exact (gfp_greatest (X := relations A B) (generate p) (related p) (related_unfold p) a b H).
    - apply related_coinduction. intros a' b' H%sim_unfold. revert H. apply generate_monotone.
      now intros ? ? [[]|].
  Qed.

  Lemma sim_silent p r a b a' b' : plus A a a' -> plus B b b' -> sim_or p r a' b' -> sim p r a b.
  Proof. eauto using sim_fold, generate. Qed.

  Lemma bisim_term p r a b w : terminates A a w -> terminates B b w -> sim p r a b.
  Proof. eauto using sim_fold, generate. Qed.

  Lemma sim_error r a b : terminates A a None -> sim Sim r a b.
  Proof. eauto using sim_fold, generate. Qed.

  (** A stuck left side settles similarity; bisimilarity wants the right side stuck too. *)
  Lemma sim_stuck p r a b : terminates A a None -> (p = Bisim -> terminates B b None) -> sim p r a b.
  Proof. destruct p; eauto using bisim_term, sim_error. Qed.

  Lemma sim_expansion_closed p r a b a' b' : star A a a' -> star B b b' -> sim p r a' b' -> sim p r a b.
  Proof.
    intros Ha Hb H%sim_unfold. apply sim_fold. destruct H.
    - eapply GenerateSilent; eauto using star_plus.
    - eapply GenerateTerm; eauto using star_terminates.
    - eapply GenerateExtern; [eapply star_trans; eassumption ..| | |]; assumption.
    - eapply GenerateError; eauto using star_terminates.
  Qed.

  Lemma sim_retract p r a a' a'' b b' b'' :
    step A a None a'' -> step A a' None a'' -> step B b None b'' -> step B b' None b'' ->
    sim p r a b -> sim p r a' b'.
  Proof.
    intros Ha Ha' Hb Hb' H%sim_unfold. apply sim_fold. destruct H as [c d | w | c d |].
    - apply GenerateSilent with c d; [exists a'' | exists b'' |]; eauto using step_plus.
    - apply GenerateTerm with w; (eapply star_terminates; [apply star_one|]); eauto using step_terminates.
    - apply GenerateExtern with c d; auto; eapply star_step; eauto using step_stable, ready_stable.
    - apply GenerateError; auto. eapply star_terminates; [apply star_one|]; eauto using step_terminates.
  Qed.

  Lemma related_expansion_closed p a b a' b' : star A a a' -> star B b b' -> related p a' b' -> related p a b.
  Proof. rewrite !related_iff_sim. apply sim_expansion_closed. Qed.

  Lemma related_step_left p a a' b : step A a None a' -> related p a b -> related p a' b.
  Proof.
    intros Ha H. destruct H as [a b c d | | a b c d |].
    - apply related_expansion_closed with c d; eauto using step_plus, plus_star.
    - eapply BisimTerm; eauto using step_terminates.
    - apply BisimExtern with c d; eauto using step_stable, ready_stable.
    - eapply SimError; eauto using step_terminates.
  Qed.

  Lemma related_step_right p a b b' : step B b None b' -> related p a b -> related p a b'.
  Proof.
    intros Hb H. destruct H as [a b c d | | a b c d |].
    - apply related_expansion_closed with c d; eauto using step_plus, plus_star.
    - eapply BisimTerm; eauto using step_terminates.
    - apply BisimExtern with c d; eauto using step_stable, ready_stable.
    - now apply SimError.
  Qed.

  Lemma related_reduction_closed p a b a' b' : star A a a' -> star B b b' -> related p a b -> related p a' b'.
  Proof.
    intros Ha Hb. induction Ha; [induction Hb|]; eauto using related_step_left, related_step_right.
  Qed.

  Lemma bisim_related p a b : related Bisim a b -> related p a b.
  Proof.
    apply related_coinduction. intros a' b' H%related_unfold. destruct H; eauto using generate. discriminate.
  Qed.
End Similarity.

Arguments nothing {_ _ _ _}.
