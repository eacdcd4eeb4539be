(** A symbolic state describes a run, and each operation on it keeps doing so.

    The checker goes on past an expression that can fail, where the run may be stuck. So the stores [E]
    are those of a run in which a failure gives zero, and are the true ones unless a side has [failed].
    [D side] is what is known of a side whose run fails: the walk takes it to say that the side is stuck. *)
From Lockstep Require Export State SymbolsProof.

Definition failed (I : interpretation) st side :=
  exists s, Symbolset.In s (on side (evaluated st)) /\ I s = Some None.

Record describes (D : side -> Prop) I (E : both store) st : Prop := {
  describes_table : models I (table st);
  describes_bindings : forall side x s, Map.find x (on side (bindings st)) = Some s -> means I s (on side E x);
  describes_decided : forall s b, Map.find s (decided st) = Some b -> exists v, means I s v /\ nonzero v = b;
  describes_evaluated : forall side s,
    Symbolset.In s (on side (evaluated st)) -> exists o, I s = Some o /\ (o = None -> D side)
}.
Arguments describes_table {D I E st}.
Arguments describes_evaluated {D I E st}.

Definition later I st J st' := extends I J /\ forall side, failed I st side -> failed J st' side.

Lemma later_same I J st st' : extends I J -> evaluated st' = evaluated st -> later I st J st'.
Proof. intros H E. split; [exact H|]. intros side (s & ? & ?). exists s. rewrite E. auto. Qed.

Lemma later_refl I st : later I st I st.
Proof. now apply later_same. Qed.

Lemma later_trans I J K a b c : later I a J b -> later J b K c -> later I a K c.
Proof. intros [] []. split; eauto using extends_trans. Qed.

Lemma later_means I J st st' s v : later I st J st' -> means I s v -> means J s v.
Proof. intros [H _]. now apply means_extends. Qed.

Lemma later_failed I J st st' side : later I st J st' -> failed I st side -> failed J st' side.
Proof. intros [_ H]. apply H. Qed.

Lemma later_all_mean I J st st' ss vs : later I st J st' -> Forall2 (means I) ss vs -> Forall2 (means J) ss vs.
Proof. induction 2; eauto using later_means. Qed.

Lemma failed_decidable I st side : failed I st side \/ ~ failed I st side.
Proof.
  set (fails s := match I s with Some None => true | _ => false end).
  assert (Compatible : SetoidList.compat_bool eq fails) by now intros ? ? ->.
  destruct (Symbolset.exists_ fails (on side (evaluated st))) eqn:H; [left | right].
  - apply Symbolset.exists_2 in H as (s & ? & H); [|exact Compatible]. exists s. unfold fails in H.
    now destruct (I s) as [[]|].
  - intros (s & ? & Hs). rewrite Symbolset.exists_1 in H; [discriminate | exact Compatible|].
    exists s. unfold fails. now rewrite Hs.
Qed.

Lemma describes_afresh D D' I E st : describes D I E st -> (forall side, ~ failed I st side) -> describes D' I E st.
Proof.
  intros [? ? ? Evaluated] Fine. split; auto. intros side s Hs. destruct (Evaluated _ _ Hs) as (o & ? & _).
  exists o. split; [assumption|]. intros ->. destruct (Fine side). now exists s.
Qed.

Lemma put_on {X} side (b : both X) : put side (on side b) b = b.
Proof. now destruct side, b. Qed.

Section Operations.
  Context {D : side -> Prop}.
  Notation describes := (describes D).

  Lemma blank_sound E : describes (fun _ => None) E blank.
  Proof.
    split; [apply no_symbols_sound | intros [] x s | intros s b | intros [] s H%Symbolset.empty_1];
      cbn; now rewrite ?Map.gempty.
  Qed.

  Lemma failed_known {I E st side} : describes I E st -> failed I st side -> D side.
  Proof.
    intros H (s & Hs & ?). destruct (describes_evaluated H _ _ Hs) as (o & ? & Known). apply Known. congruence.
  Qed.

  Lemma with_table_sound {I J E st T} :
    describes I E st -> extends I J -> models J T -> describes J E (with_table st T).
  Proof.
    intros [_ Bindings Decided Evaluated] IJ M. split; cbn; eauto using means_extends.
    - intros s b (? & ? & ?)%Decided. eauto using means_extends.
    - intros side s (? & ? & ?)%Evaluated. eauto.
  Qed.

  (** The stores stay as they are, and the symbol has the value [v]. *)
  Definition gives I E st (made : path_state * symbol) v :=
    exists J, later I st J (fst made) /\ describes J E (fst made) /\ means J (snd made) v.

  Lemma in_table_sound {I E st made v} : describes I E st -> yields I made v -> gives I E st (in_table st made) v.
  Proof. intros H (J & ? & ? & ?). exists J. cbn. eauto using later_same, with_table_sound. Qed.

  Lemma write_sound {I E st} side x {s v} :
    describes I E st -> means I s v -> describes I (put side (assign (on side E) x v) E) (write st side x s).
  Proof.
    intros [? Bindings ? ?] Hs. split; auto. intros side' y t. specialize (Bindings side' y t).
    destruct side, side'; cbn in *; auto; unfold assign;
      (destruct (Pos.eqb_spec x y) as [->|]; [rewrite Map.gss; now intros [= <-] | rewrite Map.gso; auto]).
  Qed.

  Lemma write_same_sound {I E st side x s} :
    describes I E st -> means I s (on side E x) -> describes I E (write st side x s).
  Proof.
    intros H Hs. destruct (write_sound side x H Hs) as [? Bindings ? ?]. split; auto.
    intros side' y t Ht%Bindings. destruct side, side'; cbn in *; auto; unfold assign in Ht;
      now destruct (Pos.eqb_spec x y) as [->|].
  Qed.

  Lemma write_all_sound {I} side {ss vs} : Forall2 (means I) ss vs -> forall xs E st,
    describes I E st ->
    describes I (put side (assign_all (on side E) xs vs) E) (write_all st side xs ss) /\
    evaluated (write_all st side xs ss) = evaluated st.
  Proof.
    induction 1 as [|s v ss vs Hs _ IH]; intros [|x xs] E st H; cbn; rewrite ?put_on; auto.
    specialize (IH xs _ _ (write_sound side x H Hs)). now destruct side.
  Qed.

  Lemma read_sound {I E st} side x : describes I E st -> gives I E st (read st side x) (on side E x).
  Proof.
    intros H. unfold read. destruct (Map.find x _) eqn:Found.
    - exists I. eauto using later_refl, describes_bindings.
    - destruct (in_table_sound H (unknown_sound _ _ (on side E x) (describes_table H))) as (J & ? & ? & ?).
      exists J. cbn in *. auto using write_same_sound.
  Qed.

  Lemma read_operand_sound {I E st} o : describes I E st -> gives I E st (read_operand st o) (operand_value E o).
  Proof.
    intros H. destruct o; [now apply read_sound|]. apply in_table_sound, constant_sound; eauto using describes_table.
  Qed.

  Lemma assume_sound E qs : Forall (satisfies E) qs -> forall I st,
    describes I E st -> exists J, describes J E (fold_left assume qs st).
  Proof.
    induction 1 as [|q qs Hq _ IH]; intros I st H; cbn; [eauto|].
    destruct (read_operand_sound (equals q) H) as (J & _ & ? & ?). apply (IH J). unfold assume.
    destruct (read_operand st (equals q)). apply write_same_sound; [|rewrite Hq]; assumption.
  Qed.

  Lemma known_truth_sound {I E st s v b} :
    describes I E st -> means I s v -> known_truth st s = Some b -> nonzero v = b.
  Proof.
    intros H Hs. unfold known_truth. destruct (tested_sound (describes_table H) Hs) as (w & Hw & ->).
    destruct (tested (table st) s) as [t opposite]. cbn in *. destruct (as_int (table st) t) eqn:Constant.
    - rewrite (as_int_sound (describes_table H) Constant Hw). now intros [= <-].
    - destruct (Map.find t (decided st)) eqn:Found; intros [= <-].
      destruct (describes_decided _ _ _ _ H _ _ Found) as (u & Hu & <-). now rewrite (means_unique _ _ _ _ Hw Hu).
  Qed.

  Lemma decide_sound {I E st s v} :
    describes I E st -> means I s v ->
    describes I E (decide st s (nonzero v)) /\ evaluated (decide st s (nonzero v)) = evaluated st.
  Proof.
    intros H Hs. unfold decide. destruct (tested_sound (describes_table H) Hs) as (w & Hw & ->).
    destruct (tested (table st) s) as [t opposite], H. repeat (split; cbn in *; auto).
    intros u b. destruct (Pos.eq_dec u t) as [->|]; [|rewrite Map.gso; auto].
    rewrite Map.gss. intros [= <-]. exists w. now destruct (nonzero w), opposite.
  Qed.

  Lemma equal_sound {I E st a b v w} : describes I E st -> means I a v -> means I b w -> equal st a b = true -> v = w.
  Proof.
    intros H Ha Hb.
    assert (Zero : forall s u, means I s u -> is_zero st s = true -> signed u = 0%Z).
    { intros s u Hs. unfold is_zero. destruct (known_truth st s) as [[]|] eqn:Known; intros [=].
      apply Z.eqb_eq, negb_false_iff, (known_truth_sound H Hs Known). }
    intros [->%Pos.eqb_eq | [Za Zb]%andb_prop]%orb_prop; [eauto using means_unique|].
    apply signed_injective. now rewrite (Zero _ _ Ha Za), (Zero _ _ Hb Zb).
  Qed.

  Lemma all_equal_sound {I E st xs vs} : describes I E st -> Forall2 (means I) xs vs -> forall ys ws,
    Forall2 (means I) ys ws -> all_equal st xs ys = true -> vs = ws.
  Proof.
    intros H. induction 1; destruct 1; cbn; try easy. intros []%andb_prop. f_equal; eauto using equal_sound.
  Qed.

  Lemma holds_sound E qs : forall I st, describes I E st -> holds st qs = true -> Forall (satisfies E) qs.
  Proof.
    induction qs as [|q qs IH]; intros I st H; cbn; [auto|].
    destruct (read_sound (equality_side q) (equality_var q) H) as (J & _ & HJ & Ha).
    destruct (read st _ _) as [st1 a]. destruct (read_operand_sound (equals q) HJ) as (K & JK & HK & Hb).
    cbn in *. destruct (read_operand st1 _) as [st2 b]. destruct (equal st2 a b) eqn:Equal; [|discriminate].
    constructor; [|eauto]. exact (equal_sound HK (later_means _ _ _ _ _ _ JK Ha) Hb Equal).
  Qed.

  Lemma failures_agree_sound {I E st p side} :
    describes I E st -> may_fail_alone st p = None -> failed I st side -> D Left /\ (p = Bisim -> D Right).
  Proof.
    intros H Agree Failed.
    assert (Shared : forall side, evaluated_alone st side = false -> failed I st side -> failed I st (other side)).
    { intros ? Subset%negb_false_iff%Symbolset.subset_2 (s & ? & ?). exists s. auto. }
    unfold may_fail_alone in Agree. destruct (evaluated_alone st Right) eqn:R; [discriminate|].
    assert (OnLeft : failed I st Left) by (destruct side; [exact Failed | exact (Shared _ R Failed)]).
    split; [exact (failed_known H OnLeft) | intros ->].
    destruct (evaluated_alone st Left) eqn:L; [discriminate|]. exact (failed_known H (Shared _ L OnLeft)).
  Qed.

  Lemma note_partial_sound {I E st side s o} :
    describes I E st -> I s = Some o -> (o = None -> D side) ->
    let st' := note_partial st side s in
    describes I E st' /\ later I st I st' /\ (o = None -> failed I st' side).
  Proof.
    intros [? ? ? Evaluated] Hs Known. split; [|split].
    - split; auto. intros side' t. specialize (Evaluated side' t).
      destruct side, side'; cbn in *; auto; intros [<-|]%Symbolset.add_spec; eauto.
    - split; [easy|]. intros side' (t & ? & ?). exists t. destruct side, side'; cbn; auto using Symbolset.add_2.
    - intros ->. exists s. destruct side; cbn; auto using Symbolset.add_1.
  Qed.

  (** The outcome of evaluating something whose true value is [actual]. *)
  Definition computes {S V} (mean : interpretation -> S -> V -> Prop) I E st side
      (made : path_state * option S) (actual : option V) :=
    exists J, later I st J (fst made) /\ describes J E (fst made) /\
      match snd made with
      | Some s => exists v, mean J s v /\ (failed J (fst made) side \/ actual = Some v)
      | None => D side
      end.

  Lemma computes_later {S V} (mean : interpretation -> S -> V -> Prop) I J E st st' side made actual :
    later I st J st' -> computes mean J E st' side made actual -> computes mean I E st side made actual.
  Proof. intros H (K & ? & ?). exists K. eauto using later_trans. Qed.

  Lemma operate_sound I E st side op a b v w actual :
    describes I E st -> means I a v -> means I b w -> (actual = None -> D side) ->
    failed I st side \/ actual = evaluate op v w ->
    computes means I E st side (operate st side op a b) actual.
  Proof.
    intros H Ha Hb Known Actual.
    assert (Fails : evaluate op v w = None -> D side).
    { destruct Actual as [Failed | <-]; [intros _; exact (failed_known H Failed) | exact Known]. }
    unfold operate. generalize (apply_int_sound _ _ op _ _ _ _ (describes_table H) Ha Hb).
    destruct (apply_int _ _ _ _) as [T [s | s |]].
    - intros (u & Hu & (J & L & ? & ?)%(in_table_sound H)). exists J. cbn in *. do 2 (split; [assumption|]).
      exists u. rewrite <- Hu. intuition eauto using later_failed.
    - intros (J & IJ & M & Hs). cbn in M, Hs.
      destruct (note_partial_sound (with_table_sound H IJ M) Hs Fails) as (? & L & Noted).
      apply (later_trans I J J st) in L; [|now apply later_same]. exists J. do 2 (split; [assumption|]).
      exists (or_zero (evaluate op v w)). split; [now exists (evaluate op v w)|].
      change (evaluate op v w = None -> failed J (note_partial (with_table st T) side s) side) in Noted.
      destruct (evaluate op v w); intuition eauto using later_failed.
    - intros [_ ?]. exists I. cbn. auto using later_refl.
  Qed.

  Lemma evaluate_one_sound E side e : forall I st,
    describes I E st -> (eval_expression (defined (on side E)) e = None -> D side) ->
    computes means I E st side (evaluate_one st side e) (eval_expression (defined (on side E)) e).
  Proof.
    induction e as [x | c | op e IHe | op e IHe f IHf]; intros I st H Known; cbn [evaluate_one eval_expression] in *.
    - destruct (read_sound side x H) as (J & ? & ? & ?), (read st side x). exists J. cbn. eauto 6.
    - destruct (read_operand_sound (OperandConst c) H) as (J & ? & ? & ?). exists J. cbn. eauto 6.
    - destruct (IHe I st H) as (J & IJ & HJ & Result); [intros N; rewrite N in Known; auto|].
      destruct (evaluate_one st side e) as [st1 [a|]]; [|now exists J]. destruct Result as (v & Ha & Actual).
      eapply computes_later, operate_sound; eauto. destruct Actual as [| ->]; auto.
    - destruct (IHe I st H) as (J & IJ & HJ & Result); [intros N; rewrite N in Known; auto|].
      destruct (evaluate_one st side e) as [st1 [a|]]; [|now exists J]. destruct Result as (v & Ha & Actual).
      apply (computes_later _ _ _ _ _ _ _ _ _ IJ). destruct (IHf J st1 HJ) as (K & JK & HK & Result).
      { intros N. rewrite N in Known. destruct (eval_expression _ e); auto. }
      destruct (evaluate_one st1 side f) as [st2 [b|]]; [|now exists K]. destruct Result as (w & Hb & Actual').
      apply (computes_later _ _ _ _ _ _ _ _ _ JK), operate_sound with v w; eauto using later_means.
      destruct Actual as [| ->], Actual' as [| ->]; eauto using later_failed.
  Qed.

  Lemma evaluate_all_sound E side es : forall I st,
    describes I E st -> (eval_all (defined (on side E)) es = None -> D side) ->
    computes (fun J => Forall2 (means J)) I E st side (evaluate_all st side es) (eval_all (defined (on side E)) es).
  Proof.
    induction es as [|e es IH]; intros I st H Known; cbn in *; [exists I; cbn; eauto 7 using later_refl|].
    destruct (evaluate_one_sound E side e I st H) as (J & IJ & HJ & Result); [intros N; rewrite N in Known; auto|].
    destruct (evaluate_one st side e) as [st1 [a|]]; [|now exists J]. destruct Result as (v & Ha & Actual).
    apply (computes_later _ _ _ _ _ _ _ _ _ IJ). destruct (IH J st1 HJ) as (K & JK & HK & Result).
    { intros N. rewrite N in Known. destruct (eval_expression _ e); auto. }
    exists K. cbn in *. destruct (evaluate_all st1 side es) as [st2 [ss|]]; [|easy]. do 2 (split; [assumption|]).
    destruct Result as (vs & Hss & Actual'). exists (v :: vs). split; [eauto using later_means|].
    destruct Actual as [| ->], Actual' as [| ->]; eauto using later_failed.
  Qed.

  (** What it means for a side to stop at [n], with the store [V]. *)
  Definition stopped g I st side V n (progress : progress) :=
    match progress with
    | To _ => True
    | Undecided s => exists v, means I s v
    | Ready ss => exists vs, Forall2 (means I) ss vs /\ (failed I st side \/ operand_values g V n = Some vs)
    | Stuck => D side
    end.

  Lemma stopped_later g I J st st' side V n progress :
    later I st J st' -> stopped g I st side V n progress -> stopped g J st' side V n progress.
  Proof.
    intros L. destruct progress; cbn; auto; [intros []; eauto using later_means|].
    intros (vs & ? & [|]); eauto 6 using later_all_mean, later_failed.
  Qed.

  Lemma step_with_sound g {I E st} side node {ss vs} :
    describes I E st -> Forall2 (means I) ss vs ->
    match step_with g st side node ss with
    | (st', To n) =>
        exists V, successor g (on side E) node vs = Some (V, n) /\
          describes I (put side V E) st' /\ evaluated st' = evaluated st
    | (st', Undecided s) => st' = st /\ exists v, means I s v
    | (st', Ready ss') => st' = st /\ ss' = ss
    | (st', Stuck) => st' = st /\ successor g (on side E) node vs = None /\ is_ready node = false
    end.
  Proof.
    intros H Values. destruct node as [x e next | | e s t | | ids next | f es |]; cbn; auto.
    - destruct Values as [|a v ? ? Ha []]; eauto using write_sound.
    - destruct Values as [|a v ? ? Ha []]; auto. destruct (known_truth st a) eqn:Known; [|eauto].
      exists (on side E). now rewrite put_on, (known_truth_sound H Ha Known).
    - exists (on side E). now rewrite put_on.
    - destruct (Map.find f (functions g)) as [[xs s]|]; auto.
      replace (length vs) with (length ss) by (induction Values; cbn; auto).
      destruct (Nat.eqb _ _); eauto using write_all_sound.
  Qed.

  Lemma take_step_sound g {I E st} side n :
    describes I E st -> (terminates (machine g) (on side E, n) None -> D side) ->
    let (st', progress) := take_step g st side (node_at g n) in
    exists J, later I st J st' /\
      match progress with
      | To n' =>
          exists V, describes J (put side V E) st' /\ (failed J st' side \/ moves g (on side E, n) None (V, n'))
      | _ => describes J E st' /\ stopped g J st' side (on side E) n progress
      end.
  Proof.
    intros H Known. unfold take_step.
    destruct (evaluate_all_sound E side (operands (node_at g n)) I st H) as (J & IJ & HJ & Result).
    { intros. now apply Known, failure_stuck. }
    destruct (evaluate_all _ _ _) as [st1 [ss|]]; [|now exists J]. destruct Result as (vs & Values & Actual).
    cbn [fst] in *. generalize (step_with_sound g side (node_at g n) HJ Values).
    destruct (step_with _ _ _ _ _) as [st2 [n' | s | ss' |]].
    - intros (V & ? & ? & L%(later_same J J _ _ (extends_refl J))). exists J. split; [eauto using later_trans|].
      exists V. destruct Actual; eauto using later_failed, MoveSilent.
    - intros [-> ?]. now exists J.
    - intros [-> ->]. exists J. cbn. eauto 6.
    - intros (-> & ? & ?). exists J. do 2 (split; [assumption|]).
      destruct Actual as [Failed|]; [exact (failed_known HJ Failed) | eapply Known, no_successor_stuck; eauto].
  Qed.
End Operations.
