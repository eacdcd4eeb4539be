(** The variables that hold a frame's locals and operands. *)
From Lockstep Require Export Arithmetic Frames Programs.

(** An injective pairing. *)
Fixpoint join (a b : positive) : positive :=
  match a with 1 => b~1 | a~0 => (join a b)~0~0 | a~1 => (join a b)~1~0 end%positive.

(** Each copy of a function's body in a program has a number, and variables of its own. *)
Inductive row := Locals (copy : positive) | Operands (copy : positive).

Definition slot r (index : nat) (k : kind) : variable :=
  typed k (join (match r with Locals copy => copy~0 | Operands copy => copy~1 end) (Pos.of_succ_nat index)).

(** The variables for values of the kinds [ks], the last first, above [base] others. *)
Fixpoint slots r base (ks : list kind) :=
  match ks with [] => [] | k :: ks => slot r (length ks + base) k :: slots r base ks end.

Definition fitted (ks : list kind) (vs : list Z) := map (fun pair => fit (fst pair) (snd pair)) (combine ks vs).

Lemma join_injective a : forall b c d, join a b = join c d -> a = c /\ b = d.
Proof. induction a as [a IH | a IH |]; intros b [] d [= H]; try apply IH in H as []; now subst. Qed.

Lemma slot_injective r i k r' i' k' : slot r i k = slot r' i' k' -> r = r' /\ i = i'.
Proof.
  unfold slot. intros H.
  assert (Typed : forall a b, typed k a = typed k' b -> a = b) by (destruct k as [[]|], k' as [[]|]; now inversion 1).
  apply Typed, join_injective in H as [Row ?%SuccNat2Pos.inj]. split; [|assumption]. destruct r, r'; congruence.
Qed.

Lemma read_slot E r i k : read E (slot r i k) = fit k (E (slot r i k)).
Proof. now destruct k as [[]|]. Qed.

Lemma read_assign_same E r i k v : read (assign E (slot r i k) v) (slot r i k) = fit k v.
Proof. rewrite read_slot. unfold assign. now rewrite Pos.eqb_refl. Qed.

Lemma read_assign_other E r i k v r' i' k' :
  r <> r' \/ i <> i' -> read (assign E (slot r i k) v) (slot r' i' k') = read E (slot r' i' k').
Proof. unfold read, assign. destruct (Pos.eqb_spec (slot r i k) (slot r' i' k')) as [[]%slot_injective|]; tauto. Qed.

Lemma read_assign_slots E r base r' i k ks : forall vs,
  r <> r' \/ i < base -> read (assign_all E (slots r base ks) vs) (slot r' i k) = read E (slot r' i k).
Proof.
  induction ks as [|k' ks IH]; intros [|v vs] H; try reflexivity. cbn [slots assign_all].
  rewrite read_assign_other; [auto | intuition lia].
Qed.

Lemma slots_length r base ks : length (slots r base ks) = length ks.
Proof. induction ks; cbn; auto. Qed.

Lemma slots_app r upper lower : slots r 0 (upper ++ lower) = slots r (length lower) upper ++ slots r 0 lower.
Proof. induction upper as [|k upper IH]; cbn; [reflexivity|]. now rewrite IH, app_length, Nat.add_0_r. Qed.

Lemma skipn_slots r n : forall ks, skipn n (slots r 0 ks) = slots r 0 (skipn n ks).
Proof. induction n; intros []; cbn; auto. Qed.

(** What the row [r] holds, if its values have the kinds [ks]. *)
Definition contents E r ks := map (read E) (slots r 0 ks).

Lemma contents_length E r ks : length (contents E r ks) = length ks.
Proof. unfold contents. now rewrite map_length, slots_length. Qed.

Lemma skipn_contents E r n ks : skipn n (contents E r ks) = contents E r (skipn n ks).
Proof. unfold contents. now rewrite skipn_map, skipn_slots. Qed.

Lemma read_slots_same E E' r base ks :
  (forall i k, i < length ks + base -> read E' (slot r i k) = read E (slot r i k)) ->
  map (read E') (slots r base ks) = map (read E) (slots r base ks).
Proof. induction ks as [|k ks IH]; cbn; intros H; [reflexivity|]. rewrite H, IH; auto. Qed.

Lemma contents_push E r lower upper vs :
  length vs = length upper ->
  contents (assign_all E (slots r (length lower) upper) vs) r (upper ++ lower) = fitted upper vs ++ contents E r lower.
Proof.
  intros Length. unfold contents. rewrite slots_app, map_app. f_equal.
  - revert vs Length. induction upper as [|k upper IH]; intros [|v vs] [=]; [reflexivity|]. cbn [slots assign_all map].
    rewrite read_assign_same. cbn. f_equal. etransitivity; [|now apply IH]. apply read_slots_same. intros.
    apply read_assign_other. lia.
  - apply read_slots_same. intros. apply read_assign_slots. lia.
Qed.

Lemma fitted_firstn E r n : forall ks, fitted (firstn n ks) (firstn n (contents E r ks)) = firstn n (contents E r ks).
Proof. induction n as [|n IH]; intros [|k ks]; try reflexivity. cbn. rewrite read_slot, fit_fit. f_equal. apply IH. Qed.

(** The first [count] of some values, with zeros for any that are missing. *)
Definition padded count (vs : list Z) := map (fun i => nth i vs 0%Z) (seq 0 count).

Lemma padded_exact vs : padded (length vs) vs = vs.
Proof.
  unfold padded. induction vs as [|v vs IH]; [reflexivity|]. cbn [length seq map].
  now rewrite <- seq_shift, map_map; f_equal.
Qed.

Lemma padded_length count vs : length (padded count vs) = count.
Proof. unfold padded. now rewrite map_length, seq_length. Qed.

Lemma received_fitted ks vs : received ks 0 vs = fitted ks (padded (length ks) vs).
Proof.
  unfold padded. generalize 0 at 1 2. induction ks as [|k ks IH]; intros position; cbn; [|rewrite IH]; reflexivity.
Qed.

Lemma contents_nth E r ks i k :
  nth_error (rev ks) i = Some k -> nth_error (rev (contents E r ks)) i = Some (read E (slot r i k)).
Proof.
  induction ks as [|top ks IH]; [now destruct i|]. cbn [rev contents slots map]. fold (contents E r ks).
  destruct (Nat.lt_ge_cases i (length ks)).
  - rewrite !nth_error_app1 by now rewrite rev_length, ?contents_length. exact IH.
  - rewrite !nth_error_app2; rewrite ?rev_length, ?contents_length; auto.
    destruct (i - length ks) as [|[]] eqn:?; intros [= <-]. cbn. repeat f_equal. lia.
Qed.

(** The copies before [copy] keep their variables. *)
Definition keeps_below copy (E E' : variables) :=
  forall c i k, (c < copy)%positive ->
    read E' (slot (Locals c) i k) = read E (slot (Locals c) i k) /\ read E' (slot (Operands c) i k) =
      read E (slot (Operands c) i k).

Lemma keeps_below_refl copy E : keeps_below copy E E.
Proof. now split. Qed.

Lemma keeps_below_trans copy copy' E E' E'' :
  keeps_below copy E E' -> keeps_below copy' E' E'' -> (copy <= copy')%positive -> keeps_below copy E E''.
Proof. intros H H' ? c i k ?. destruct (H c i k), (H' c i k); try lia. Qed.

Lemma keeps_below_slots copy r base ks E vs :
  r = Locals copy \/ r = Operands copy -> keeps_below copy E (assign_all E (slots r base ks) vs).
Proof. intros Row c i k ?. split; apply read_assign_slots; left; destruct Row as [-> | ->]; intros [=]; lia. Qed.
