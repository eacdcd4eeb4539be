(** The inductive method: proof relations, the Extension lemma, and the rules for [fun] and for
    applications. *)
From Lockstep Require Export Rules.

(** [Arg] also sees the two callers' environments, which under IL/I the bodies run in. *)
Record ProofRelation {lang : language} (A : Type) := {
  Param : A -> list var -> list var -> Prop;
  Arg : A -> env -> env -> list value -> list value -> Prop;
  Idx : A -> label -> label -> Prop
}.
Arguments Param {_ _}.
Arguments Arg {_ _}.
Arguments Idx {_ _}.

Section Method.
  Context {lang : language} {A : Type} (P : ProofRelation A) (m m' : semantics) (p : relation).
  Implicit Types (Λ : list (label * A)) (K L : context) (r : configuration -> configuration -> Prop).
  Notation related := (sim (IL m) (IL m') p).

  Definition same_domain Λ L := forall f, get Λ f = None <-> lookup L f = None.

  Definition defined_together Λ L L' :=
    forall f f' a, get Λ f = Some a -> Idx P a f f' -> (lookup L f = None <-> lookup L' f' = None).

  Definition params_related Λ L L' :=
    forall f f' a c c' R R',
      get Λ f = Some a -> Idx P a f f' -> lookup L f = Some (c, R) -> lookup L' f' = Some (c', R') ->
      Param P a (formals c) (formals c').

  (** Applications of paired functions to related arguments. *)
  Inductive Applications Λ L L' : configuration -> configuration -> Prop :=
  | Applied f f' a c c' R R' V V' es es' vs vs' :
      get Λ f = Some a -> Idx P a f f' -> lookup L f = Some (c, R) -> lookup L' f' = Some (c', R') ->
      eval_all V es = Some vs -> eval_all V' es' = Some vs' -> Arg P a V V' vs vs' ->
      length (formals c) = length vs -> length (formals c') = length vs' ->
      Applications Λ L L' (L, V, App f es) (L', V', App f' es').

  (** What such applications of the functions in [K] and [K'] step to. *)
  Inductive Bodies Λ K K' L L' : configuration -> configuration -> Prop :=
  | Entered f f' a c c' R R' V V' vs vs' :
      get Λ f = Some a -> Idx P a f f' -> lookup K f = Some (c, R) -> lookup K' f' = Some (c', R') ->
      Arg P a V V' vs vs' -> length (formals c) = length vs -> length (formals c') = length vs' ->
      Bodies Λ K K' L L' (R ++ L, entry m c V vs, code c) (R' ++ L', entry m' c' V' vs', code c').

  Record contexts_related r Λ L L' : Prop := {
    related_domain : same_domain Λ L;
    related_params : params_related Λ L L';
    related_defined : defined_together Λ L L';
    related_applications : forall c c', Applications Λ L L' c c' -> r c c'
  }.

  (** Functions of [K] are paired only with functions of [K'], and the other way round. *)
  Definition separates Λ Λ' K K' := same_domain Λ K /\ defined_together (Λ ++ Λ') K K'.

  (** The new functions' bodies are related, on the assumption that the extended contexts are. *)
  Record definitions_related Λ Λ' K K' L L' : Prop := {
    definitions_separate : separates Λ Λ' K K';
    definitions_params : params_related Λ K K';
    definitions_bodies : forall r,
      contexts_related (related r) (Λ ++ Λ') (K ++ L) (K' ++ L') ->
      forall c c', Bodies Λ K K' L L' c c' -> related r c c'
  }.

  Lemma contexts_related_empty r : contexts_related r [] [] [].
  Proof. split; try easy. now destruct 1. Qed.

  Lemma contexts_related_monotone r r' Λ L L' :
    (forall c c', r c c' -> r' c c') -> contexts_related r Λ L L' -> contexts_related r' Λ L L'.
  Proof. intros H []. split; auto. Qed.

  (** A pair of functions is new on both sides, or old on both. *)
  Lemma separates_cases Λ Λ' K K' f f' a :
    separates Λ Λ' K K' -> get (Λ ++ Λ') f = Some a -> Idx P a f f' ->
    (get Λ f = Some a /\ exists c R c' R', lookup K f = Some (c, R) /\ lookup K' f' = Some (c', R')) \/
    (get Λ' f = Some a /\ lookup K f = None /\ lookup K' f' = None).
  Proof.
    intros [Domain Together] Ha HIdx. specialize (Together _ _ _ Ha HIdx). specialize (Domain f).
    rewrite get_app in Ha. destruct (get Λ f); [left | right; tauto].
    destruct (lookup K f) as [[]|], (lookup K' f') as [[]|]; eauto 8; intuition discriminate.
  Qed.

  Lemma params_related_extend Λ Λ' K K' L L' :
    separates Λ Λ' K K' -> params_related Λ K K' -> params_related Λ' L L' ->
    params_related (Λ ++ Λ') (K ++ L) (K' ++ L').
  Proof.
    intros Sep New Old f f' a c c' R R' Ha HIdx. rewrite !lookup_app.
    destruct (separates_cases _ _ _ _ _ _ _ Sep Ha HIdx) as [(? & ? & ? & ? & ? & E & E') | (? & E & E')];
      rewrite E, E'; [intros [= <- <-] [= <- <-]|]; eauto.
  Qed.

  Lemma extension_step r Λ Λ' K K' L L' :
    separates Λ Λ' K K' -> params_related Λ K K' ->
    (forall c c', Bodies Λ K K' L L' c c' -> sim_or (IL m) (IL m') p r c c') ->
    contexts_related (related r) Λ' L L' ->
    contexts_related (related r) (Λ ++ Λ') (K ++ L) (K' ++ L').
  Proof.
    intros Sep Params HBodies [Domain OldParams Together Old]. split.
    - intros f. rewrite get_app, lookup_app. pose proof (proj1 Sep f). specialize (Domain f).
      destruct (get Λ f), (lookup K f) as [[]|]; intuition discriminate.
    - now apply params_related_extend.
    - intros f f' a Ha HIdx. rewrite !lookup_app.
      destruct (separates_cases _ _ _ _ _ _ _ Sep Ha HIdx) as [(? & ? & ? & ? & ? & -> & ->) | (? & -> & ->)];
        [easy | eauto].
    - destruct 1 as [f f' a c c' R R' V V' es es' vs vs' Ha HIdx Hc Hc' Hvs Hvs' HArg Hn Hn'].
      assert (Step := StepApp m _ _ _ _ _ _ _ Hc Hvs Hn).
      assert (Step' := StepApp m' _ _ _ _ _ _ _ Hc' Hvs' Hn'). rewrite lookup_app in Hc, Hc'.
      destruct (separates_cases _ _ _ _ _ _ _ Sep Ha HIdx) as [(? & ? & ? & ? & ? & E & E') | (? & E & E')];
        rewrite E in Hc; rewrite E' in Hc'.
      + injection Hc as -> <-. injection Hc' as -> <-.
        apply (sim_steps _ _ _ _ _ _ _ _ Step Step'), HBodies. econstructor; eauto.
      + eapply (sim_retract (IL m) (IL m')) with (a := (L, V, App f es)) (b := (L', V', App f' es'));
          [| exact Step | | exact Step' | apply Old]; econstructor; eauto.
  Qed.

  Lemma fix_compatibility r Λ Λ' K K' L L' :
    definitions_related Λ Λ' K K' L L' -> contexts_related (related r) Λ' L L' ->
    forall c c', Bodies Λ K K' L L' c c' -> related r c c'.
  Proof.
    intros [Sep Params HBodies] Old. apply (sim_coinduction (IL m) (IL m')). intros r' Hr Assumed.
    apply HBodies, extension_step; auto.
    - left. auto.
    - revert Old. apply contexts_related_monotone. intros c c'. now apply sim_monotone.
  Qed.

  Theorem extension r Λ Λ' K K' L L' :
    definitions_related Λ Λ' K K' L L' -> contexts_related (related r) Λ' L L' ->
    contexts_related (related r) (Λ ++ Λ') (K ++ L) (K' ++ L').
  Proof.
    intros New Old. apply extension_step; try apply New; auto. right. eapply fix_compatibility; eauto.
  Qed.

  Theorem fun_compatibility r Λ Λ' L L' V V' F F' t t' :
    definitions_related Λ Λ' [closures V F] [closures V' F'] L L' ->
    contexts_related (related r) Λ' L L' ->
    (contexts_related (related r) (Λ ++ Λ') (closures V F :: L) (closures V' F' :: L') ->
     related r (closures V F :: L, V, t) (closures V' F' :: L', V', t')) ->
    related r (L, V, Fun F t) (L', V', Fun F' t').
  Proof.
    intros New Old H. eapply sim_steps; [constructor ..|]. right. apply H, (extension _ _ _ _ _ _ _ New Old).
  Qed.

  (** Only the parameters of the two closures that are applied matter. *)
  Definition arguments_agree a L L' V V' f f' es es' :=
    forall c c' R R', lookup L f = Some (c, R) -> lookup L' f' = Some (c', R') ->
      let xs := formals c in
      let xs' := formals c' in
      Param P a xs xs' ->
      (forall vs, eval_all V es = Some vs -> length xs = length vs ->
         exists vs', eval_all V' es' = Some vs' /\ length xs' = length vs' /\ Arg P a V V' vs vs') /\
      (p = Bisim -> eval_all V es = None -> eval_all V' es' = None) /\
      (p = Bisim -> length xs <> length es -> length xs' <> length es').

  Theorem application r Λ L L' V V' f f' a es es' :
    contexts_related (related r) Λ L L' -> get Λ f = Some a -> Idx P a f f' ->
    arguments_agree a L L' V V' f f' es es' ->
    related r (L, V, App f es) (L', V', App f' es').
  Proof.
    intros [Domain Params Together Related] Ha HIdx Agree.
    specialize (Domain f). specialize (Together _ _ _ Ha HIdx). rewrite Ha in Domain.
    destruct (lookup L f) as [[c R]|] eqn:Hc, (lookup L' f') as [[c' R']|] eqn:Hc';
      try (exfalso; intuition discriminate).
    destruct (Agree _ _ _ _ Hc Hc' (Params _ _ _ _ _ _ _ Ha HIdx Hc Hc')) as (Values & Failure & Arity).
    destruct (eval_all V es) as [vs|] eqn:Hvs.
    - destruct (PeanoNat.Nat.eq_dec (length (formals c)) (length vs)) as [Hn | Hn].
      + destruct (Values _ eq_refl Hn) as (vs' & ? & ? & ?). apply Related. econstructor; eauto.
      + apply sim_stuck; [stuck|]. intros Hp. apply stuck_terminates; [|reflexivity].
        rewrite (eval_all_length _ _ _ Hvs) in Hn. inversion 1; subst. apply (Arity Hp Hn).
        erewrite <- (eval_all_length V' es') by eassumption. congruence.
    - apply sim_stuck; [stuck|]. intros Hp. specialize (Failure Hp eq_refl). stuck.
  Qed.

  (** The common case: functions keep their names, and each side has one group with a definition for
      each element of [F]. *)
  Lemma same_names_related {T} (F : list (definition T)) info left right Λ' V V' L L' :
    (forall d, name (left d) = name d) -> (forall d, name (right d) = name d) ->
    (forall a f f', Idx P a f f' -> f = f') ->
    (forall d, In d F -> Param P (info d) (params (left d)) (params (right d))) ->
    (forall r d W W' vs vs',
       let K := closures V (map left F) :: L in
       let K' := closures V' (map right F) :: L' in
       contexts_related (related r) (tabulate info F ++ Λ') K K' -> In d F ->
       Arg P (info d) W W' vs vs' -> length (params (left d)) = length vs ->
       related r (K, entry m (Closure V (params (left d)) (body (left d))) W vs, body (left d))
                 (K', entry m' (Closure V' (params (right d)) (body (right d))) W' vs', body (right d))) ->
    definitions_related (tabulate info F) Λ' [closures V (map left F)] [closures V' (map right F)] L L'.
  Proof.
    intros Left Right Same Params HBodies. split; [split| |].
    - intros f. rewrite get_tabulate, lookup_closures, definition_of_map by auto.
      now destruct (definition_of F f).
    - intros f f' a _ <-%Same. rewrite !lookup_closures, !definition_of_map by auto.
      now destruct (definition_of F f).
    - intros f f' a c c' R R' Ha <-%Same. revert Ha.
      rewrite get_tabulate, !lookup_closures, !definition_of_map by auto.
      destruct (definition_of F f) as [d|] eqn:Hd; [|discriminate]. apply definition_of_some in Hd as [].
      intros [= <-] [= <- _] [= <- _]. now apply Params.
    - intros r Related ? ? [f f' a c c' R R' W W' vs vs' Ha <-%Same Hc Hc' HArg Hn _].
      rewrite get_tabulate in Ha. rewrite lookup_closures, definition_of_map in Hc, Hc' by auto.
      destruct (definition_of F f) as [d|] eqn:Hd; [|discriminate]. apply definition_of_some in Hd as [].
      injection Ha as <-. injection Hc as <- <-. injection Hc' as <- <-. now apply HBodies.
  Qed.
End Method.
