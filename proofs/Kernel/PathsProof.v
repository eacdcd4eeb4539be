(** A path describes a run, and each operation on it keeps doing so.

    The checker goes on past an expression that can fail, where the run may be stuck. So a [run] has the
    variables of a run in which failures give zero, and says whether each side is still [fine]. *)
From Lockstep Require Export RangesProof.
Local Open Scope Z_scope.

Lemma put_on {X} side (b : both X) : put side (on side b) b = b.
Proof. now destruct side, b. Qed.

Lemma on_put {X} side (x : X) b : on side (put side x b) = x.
Proof. now destruct side. Qed.

Section Meaning.
  Context {K : keys}.

  Notation "⟦ s ⟧ ρ" := (denote (named ρ) s) (at level 9, ρ at level 0).
  Notation "⟦ ss ⟧* ρ" := (map (denote (named ρ)) ss) (at level 9, ρ at level 0).

  Definition meaning (ρ : valuation) d : option Z :=
    match d with
    | Computed s => Some ⟦s⟧ρ
    | Risked op w a b => integer op w ⟦a⟧ρ ⟦b⟧ρ
    | Chosen a b c => Some (if nonzero ⟦c⟧ρ then ⟦a⟧ρ else ⟦b⟧ρ)
    | Asked o ss epoch => ask (snd (ρ epoch)) o ⟦ss⟧*ρ
    end.

  Definition listed (v : option Z) := match v with Some v => [v] | None => [] end.

  Record run := Run { now : world; stores : both variables; fine : both bool }.

  Definition with_store r side E := Run (now r) (put side E (stores r)) (fine r).
  Definition with_fine r side ok := Run (now r) (stores r) (put side ok (fine r)).

  Definition accounts ρ (ok : bool) names :=
    if ok then forall name, PositiveSet.In name names -> named ρ name <> []
    else exists name, PositiveSet.In name names /\ named ρ name = [].

  Record holds ρ st r : Prop := {
    holds_names : forall key bucket d name,
      PositiveMap.find key (names st) = Some bucket -> In (d, name) bucket -> named ρ name = listed (meaning ρ d);
    holds_bindings : forall side x s,
      PositiveMap.find x (on side (bindings st)) = Some s -> ⟦s⟧ρ = read (on side (stores r)) x;
    holds_decided : forall s b, In (s, b) (decided st) -> nonzero ⟦s⟧ρ = b;
    holds_within : forall range, within st = Some range -> inside (named ρ) range;
    holds_evaluated : forall side, accounts ρ (on side (fine r)) (on side (evaluated st));
    holds_history : recorded ρ (history st) /\ snd (ρ (latest (history st))) = now r
  }.

  (** The path holds of the run, and so do the [facts], whatever the names that are still fresh stand for. *)
  Definition describes st r (facts : valuation -> Prop) :=
    exists ρ0, forall ρ, (forall name, (name < fresh st)%positive -> ρ name = ρ0 name) -> holds ρ st r /\ facts ρ.

  Lemma describes_conclude {st r F} (P : Prop) : describes st r F -> (forall ρ, holds ρ st r -> F ρ -> P) -> P.
  Proof. intros [ρ H] Concludes. destruct (H ρ); eauto. Qed.

  Lemma describes_change {st r F} st' r' (F' : valuation -> Prop) :
    describes st r F -> fresh st' = fresh st -> (forall ρ, holds ρ st r -> F ρ -> holds ρ st' r' /\ F' ρ) ->
    describes st' r' F'.
  Proof. intros [ρ0 H] Fresh Change. exists ρ0. rewrite Fresh. intros ρ []%H. auto. Qed.

  Lemma describes_weaken {st r F} (F' : valuation -> Prop) :
    describes st r F -> (forall ρ, holds ρ st r -> F ρ -> F' ρ) -> describes st r F'.
  Proof. intros H ?. apply (describes_change _ _ _ H); auto. Qed.

  Lemma describes_name {st r F} x st' r' (F' : valuation -> Prop) :
    describes st r F -> fresh st' = Pos.succ (fresh st) ->
    (forall ρ, holds ρ st r -> F ρ -> ρ (fresh st) = x -> holds ρ st' r' /\ F' ρ) -> describes st' r' F'.
  Proof.
    intros [ρ0 H] Fresh Change. exists (fun name => if Pos.eqb name (fresh st) then x else ρ0 name). intros ρ Agree.
    destruct (H ρ).
    - intros name ?. rewrite Agree by lia. destruct (Pos.eqb_spec name (fresh st)); [lia | reflexivity].
    - apply Change; auto. rewrite Agree by lia. now rewrite Pos.eqb_refl.
  Qed.

  Lemma blank_sound w E : describes blank (Run w E (Both true true)) (fun _ => True).
  Proof.
    exists (fun _ => ([], w)). intros ρ Agree. split; [split; cbn | trivial]; try easy.
    - intros ? ? ? ?. now rewrite PositiveMap.gempty.
    - intros [] ? ?; cbn; now rewrite PositiveMap.gempty.
    - now intros [] name ?%PositiveSet.empty_1.
    - split; [trivial | now rewrite Agree].
  Qed.

  (** * Variables *)

  Lemma bind_holds ρ st r side x s E :
    holds ρ st r -> ⟦s⟧ρ = read E x -> (forall y, y <> x -> read E y = read (on side (stores r)) y) ->
    holds ρ (bind st side x s) (with_store r side E).
  Proof.
    intros [? Bindings ? ? ? ?] Hs Others. split; auto. intros side' y t. specialize (Bindings side' y t).
    destruct side, side'; cbn in *; auto;
      (destruct (Pos.eq_dec y x) as [->|];
        [rewrite PositiveMap.gss; now intros [= <-] | rewrite PositiveMap.gso, Others; auto]).
  Qed.

  Lemma with_same_store r side : with_store r side (on side (stores r)) = r.
  Proof. unfold with_store. rewrite put_on. now destruct r. Qed.

  Lemma with_same_fine r side : with_fine r side (on side (fine r)) = r.
  Proof. unfold with_fine. rewrite put_on. now destruct r. Qed.

  Lemma bind_same_holds ρ st r side x s :
    holds ρ st r -> ⟦s⟧ρ = read (on side (stores r)) x -> holds ρ (bind st side x s) r.
  Proof. intros. rewrite <- (with_same_store r side). now apply bind_holds. Qed.

  Lemma write_all_fresh st side xs : forall ss, fresh (write_all st side xs ss) = fresh st.
  Proof. induction xs; intros []; cbn; auto. Qed.

  Lemma write_all_holds ρ st r side xs : forall ss,
    holds ρ st r -> holds ρ (write_all st side xs ss) (with_store r side (assign_all (on side (stores r)) xs ⟦ss⟧*ρ)).
  Proof.
    induction xs as [|x xs IH]; intros [|s ss] H; cbn [write_all assign_all map]; rewrite ?with_same_store; auto.
    set (E := assign_all _ _ _).
    replace (with_store r side _) with (with_store (with_store r side E) side (assign E x ⟦s⟧ρ)) by now destruct side.
    apply bind_holds; [now apply IH | |]; unfold read, assign.
    - now rewrite Pos.eqb_refl, narrow_to_sound.
    - intros y ?. cbn [stores with_store]. rewrite on_put. now destruct (Pos.eqb_spec x y) as [->|].
  Qed.

  (** The run stays as it is, and the symbol has the value [v]. *)
  Definition gives r F (made : path * symbol) v := describes (fst made) r (fun ρ => F ρ /\ ⟦snd made⟧ρ = v).

  Lemma read_variable_sound {st r F} side x :
    describes st r F -> gives r F (read_variable st side x) (read (on side (stores r)) x).
  Proof.
    intros H. unfold read_variable. destruct (PositiveMap.find x _) eqn:Found.
    - apply (describes_weaken _ H). eauto using holds_bindings.
    - apply (describes_name ([on side (stores r) x], now r) _ _ _ H); [reflexivity|]. intros ρ Holds ? Name.
      assert (⟦Unknown (fresh st) 0 (kind_of_variable x)⟧ρ = read (on side (stores r)) x)
        by (cbn; unfold named; now rewrite Name).
      split; auto. apply bind_same_holds; [|assumption]. destruct Holds. now split.
  Qed.

  (** * Truth and equality *)

  Lemma truth_sound {ρ st r s b} : holds ρ st r -> truth st s = Some b -> nonzero ⟦s⟧ρ = b.
  Proof.
    intros H. unfold truth. rewrite (tested_sound _ s). destruct (tested s) as [t opposite]. cbn [fst snd].
    destruct (or_else _ _) as [b'|] eqn:Known; intros [= <-]. f_equal. revert Known.
    destruct (as_constant t) eqn:Constant; [apply as_constant_eq in Constant as ->; now intros [= <-]|]. cbn.
    destruct (match within st with Some _ => _ | None => _ end) eqn:Ranged; cbn.
    - intros [= <-]. destruct (within st) eqn:?; [|discriminate]. eauto using range_truth_sound, holds_within.
    - destruct (find _ _) as [[u c]|] eqn:Found; intros [= <-]. apply find_some in Found as [? <-%same_eq].
      eauto using holds_decided.
  Qed.

  Definition is_true_of ρ d := match d with Truth s b => nonzero ⟦s⟧ρ = b | Within range => inside (named ρ) range end.

  Lemma decide_sound {st r F} d : describes st r F -> (forall ρ, F ρ -> is_true_of ρ d) -> describes (decide st d) r F.
  Proof.
    intros H True. unfold decide. destruct d as [s b | range].
    - pose proof (fun ρ => tested_sound (named ρ) s) as Tested. destruct (tested s) as [t opposite].
      apply (describes_change _ _ _ H); [reflexivity|]. intros ρ [] HF. split; [split|]; auto.
      intros ? ? [[= <- <-]|]; auto.
      rewrite <- (True _ HF), Tested. cbn. now destruct (nonzero _), opposite.
    - apply (describes_change _ _ _ H); [reflexivity|]. intros ρ [] HF. split; [split|]; auto. intros ? [= <-].
      now apply True.
  Qed.

  Lemma equal_sound {ρ st r a b} : holds ρ st r -> equal st a b = true -> ⟦a⟧ρ = ⟦b⟧ρ.
  Proof.
    intros H. assert (Zero : forall s, is_zero st s = true -> ⟦s⟧ρ = 0).
    { intros s. unfold is_zero. destruct (truth st s) as [[]|] eqn:Known; intros [=].
      apply Z.eqb_eq, negb_false_iff, (truth_sound H Known). }
    unfold equal. destruct (same a b) eqn:Same; [now apply same_eq in Same as ->|].
    now intros [->%Zero ->%Zero]%andb_prop.
  Qed.

  Lemma all_equal_sound {ρ st r} : holds ρ st r -> forall xs ys, all_equal st xs ys = true -> ⟦xs⟧*ρ = ⟦ys⟧*ρ.
  Proof. intros H. induction xs; intros []; cbn; try easy. intros []%andb_prop. f_equal; eauto using equal_sound. Qed.

  (** Where failures agree, a failure on the right is one on the left, and under bisimilarity the reverse too. *)
  Lemma failures_agree_sound {st r F p} :
    describes st r F -> may_fail_alone st p = None ->
    (on Right (fine r) = false -> on Left (fine r) = false) /\
    (p = Bisim -> on Left (fine r) = false -> on Right (fine r) = false).
  Proof.
    intros H Agree. apply (describes_conclude _ H). intros ρ Holds _.
    assert (Shared : forall side, evaluated_alone st side = false -> on side (fine r) = false ->
      on (other side) (fine r) = false).
    { intros side Subset%negb_false_iff%PositiveSet.subset_2 Failed.
      generalize (holds_evaluated _ _ _ Holds side) (holds_evaluated _ _ _ Holds (other side)). rewrite Failed.
      destruct (on (other side) (fine r)); [|reflexivity]. intros (name & ? & ?) All. now destruct (All name); auto. }
    unfold may_fail_alone in Agree. destruct (evaluated_alone st Right) eqn:R; [discriminate|].
    split; [exact (Shared _ R) | intros ->].
    destruct (evaluated_alone st Left) eqn:L; [discriminate | exact (Shared _ L)].
  Qed.

  (** * Names *)

  Lemma intern_sound {st r F} d v :
    describes st r F -> (forall ρ, holds ρ st r -> F ρ -> meaning ρ d = v) ->
    describes (fst (intern st d)) r (fun ρ => F ρ /\ named ρ (snd (intern st d)) = listed v).
  Proof.
    intros H Means. unfold intern. set (bucket := match PositiveMap.find _ _ with Some _ => _ | None => _ end).
    assert (Bucket : forall ρ d name, holds ρ st r -> In (d, name) bucket -> named ρ name = listed (meaning ρ d)).
    { subst bucket. destruct (PositiveMap.find _ _) eqn:?; [eauto using holds_names | easy]. }
    destruct (find _ bucket) as [[d' name]|] eqn:Found.
    - apply find_some in Found as [? Same]. cbn in Same. destruct (definition_eq d' d) as [->|]; [|discriminate].
      apply (describes_weaken _ H). intros ρ ? ?. rewrite <- (Means ρ); auto.
    - apply (describes_name (listed v, now r) _ _ _ H); [reflexivity|]. intros ρ Holds HF Name.
      assert (named ρ (fresh st) = listed v) by (unfold named; now rewrite Name). split; [|auto].
      split; try apply Holds. intros key. cbn. destruct (Pos.eq_dec key (hash d)) as [->|].
      + rewrite PositiveMap.gss. intros ? ? ? [= <-] [[= <- <-]|]; [rewrite Means|]; auto.
      + rewrite PositiveMap.gso by assumption. apply Holds.
  Qed.

  Lemma named_total_sound {st r F} d k v :
    describes st r F -> (forall ρ, holds ρ st r -> F ρ -> meaning ρ d = Some v /\ fit k v = v) ->
    gives r F (named_total st d k) v.
  Proof.
    intros H Means. assert (Fits : fit k v = v) by (apply (describes_conclude _ H); apply Means).
    apply (intern_sound d (Some v)) in H; [|apply Means]. unfold named_total. destruct (intern st d).
    apply (describes_weaken _ H). cbn. now intros ρ _ [? ->].
  Qed.

  (** As [gives], for what really has the value [actual] and so may fail. *)
  Definition risks r F side (made : option (path * symbol)) (actual : option Z) :=
    match made with
    | Some made => gives (with_fine r side (if actual then on side (fine r) else false)) F made (hd 0 (listed actual))
    | None => actual = None
    end.

  Lemma gives_risks r F side made v : gives r F made v -> risks r F side (Some made) (Some v).
  Proof. unfold risks. now rewrite with_same_fine. Qed.

  Lemma named_partial_sound {st r F} side d k actual :
    describes st r F -> (forall ρ, holds ρ st r -> F ρ -> meaning ρ d = actual) ->
    (forall v, actual = Some v -> fit k v = v) -> risks r F side (Some (named_partial st side d k)) actual.
  Proof.
    intros H Means Fits. apply (intern_sound d actual) in H; [|exact Means]. unfold named_partial.
    destruct (intern st d) as [st' name]. apply (describes_change _ _ _ H); [reflexivity|].
    cbn [fst snd]. intros ρ Holds [HF Name]. split; [split; try apply Holds | split; [exact HF|]].
    - assert (accounts ρ (if actual then on side (fine r) else false) (PositiveSet.add name (on side (evaluated st')))).
      { destruct actual; [|exists name; auto using PositiveSet.add_1].
        generalize (holds_evaluated _ _ _ Holds side). destruct (on side (fine r)); cbn.
        - intros ? ? [<-|]%PositiveSet.add_spec; [now rewrite Name | auto].
        - intros (? & ? & ?). eauto using PositiveSet.add_2. }
      intros side'. generalize (holds_evaluated _ _ _ Holds side'). now destruct side, side'.
    - cbn. rewrite Name. destruct actual; [now apply Fits | apply fit_zero].
  Qed.
End Meaning.

Notation "⟦ s ⟧ ρ" := (denote (named ρ) s) (at level 9, ρ at level 0).
Notation "⟦ ss ⟧* ρ" := (map (denote (named ρ)) ss) (at level 9, ρ at level 0).
